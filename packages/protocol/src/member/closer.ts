import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { openHeightMs } from '../context/timing.js';
import { turnOf } from '../ledger/ballots.js';
import { faultsOf } from '../ledger/roster.js';
import { requestIdOf } from '../ledger/statements.js';
import { witnessing } from '../log-kinds/index.js';
import type { Request } from '../schemas/requests.js';
import { featuresOf } from '../versions.js';
import type { Intake } from './intake.js';

// Both count periods of `openHeightMs`. After the first, a voter leads the request itself.
const closingPeriods = 2;
const restPeriodsMax = 64;

/** Whether it is more than a lying member can bring about by itself. */
function isOfUse(request: Request): boolean {
  if (request.type === 'checkpoint') return !witnessing.isRefresh(request);
  return request.type !== 'close' && request.type !== 'snapshot';
}

/**
 * Sees to it that a height which was voted on is soon decided. A leader could otherwise keep the
 * votes, and use them long after its entry's date, or after its change has expired.
 */
export class Closer {
  readonly #context: Context;
  readonly #intake: Intake;
  /** The members that have asked to close this height. */
  readonly #askers = new Set<string>();
  /** When each leader's first sound proposal came. */
  readonly #proposedAt = new Map<string, number>();
  /** How often each leader has left a height to be closed, since the last entry of any use. */
  readonly #leftOpen = new Map<string, { times: number; at: number }>();
  #openedAt: number | undefined;
  #proposed: Request | undefined;
  #adoptedId: Hex | undefined;

  constructor(context: Context, intake: Intake) {
    this.#context = context;
    this.#intake = intake;
  }

  /** A certificate holds more than f honest votes, so its voters' word brings the others round. */
  get isDue(): boolean {
    const { roster } = this.#context;
    return this.#hasLasted(closingPeriods) || this.#askers.size > faultsOf(roster.members.length);
  }

  /** One request could otherwise be proposed and left at height after height, to fill the ledger. */
  mustRest(leader: string): boolean {
    const context = this.#context;
    const left = this.#leftOpen.get(leader);
    // Its own turn is spared, so that liars who outbid an honest leader cannot keep it resting.
    if (!left || turnOf(context.ledger, 0, leader) === 0) return false;
    const periods = Math.min(2 ** (left.times - 1), restPeriodsMax) - 1;
    return context.since(left.at) < periods * openHeightMs(context);
  }

  reset(): void {
    const { output, now, roster } = this.#context;
    // Members measure different round trips, so the height may close early by this one's count.
    const soonestCloseMs = closingPeriods * openHeightMs({ roster, roundTripMs: 0 });
    for (const [leader, proposedAt] of this.#proposedAt) {
      if (now.steadyMs - proposedAt < soonestCloseMs) continue;
      const times = (this.#leftOpen.get(leader)?.times ?? 0) + 1;
      this.#leftOpen.set(leader, { times, at: now.steadyMs });
    }
    if (output.decisions.some(({ entry }) => isOfUse(entry.request))) this.#leftOpen.clear();
    this.#proposedAt.clear();
    if (this.#adoptedId) this.#intake.cancel(this.#adoptedId);
    this.#askers.clear();
    this.#openedAt = undefined;
    this.#proposed = undefined;
    this.#adoptedId = undefined;
  }

  onSoundProposal(leader: string, request: Request): void {
    const { steadyMs } = this.#context.now;
    this.#openedAt ??= steadyMs;
    if (request.type === 'close') return;
    if (!this.#proposedAt.has(leader)) this.#proposedAt.set(leader, steadyMs);
    this.#proposed = request;
  }

  onAsked(member: string): void {
    this.#askers.add(member);
  }

  advance(): void {
    const { ledger, voting, now } = this.#context;
    if (voting.promised) this.#openedAt ??= now.steadyMs;
    if (!this.#hasLasted(1)) return;

    // An epoch is wanted whoever leads it. A change that seemed to fail is better dropped.
    const { closesHeights } = featuresOf(ledger);
    const proposed = this.#proposed;
    if (proposed && !this.#adoptedId && (proposed.type === 'epoch' || !closesHeights)) {
      this.#adoptedId = requestIdOf(proposed);
      this.#intake.submitOwn(proposed);
    }
    if (closesHeights && this.#hasLasted(closingPeriods)) {
      this.#intake.submitOwn({ type: 'close', height: voting.height });
    }
  }

  #hasLasted(periods: number): boolean {
    const context = this.#context;
    const since = this.#openedAt;
    return since !== undefined && context.since(since) >= periods * openHeightMs(context);
  }
}
