import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { openHeightMs } from '../context/timing.js';
import { faultsOf } from '../ledger/roster.js';
import { requestIdOf } from '../ledger/statements.js';
import type { Request } from '../schemas/requests.js';
import { featuresOf } from '../versions.js';
import type { Intake } from './intake.js';

/**
 * Sees to it that a height which was voted on is soon decided. A leader could otherwise keep the
 * votes, and use them long after its entry's date, or after its change has expired.
 */
export class Closer {
  readonly #context: Context;
  readonly #intake: Intake;
  /** The members that have asked to close this height. */
  readonly #askers = new Set<string>();
  readonly #proposers = new Set<string>();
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
    return this.#isOpenFor(2) || this.#askers.size > faultsOf(roster.members.length);
  }

  /** One request could otherwise be proposed and left at height after height, to fill the ledger. */
  mustRest(leader: string): boolean {
    const context = this.#context;
    const left = this.#leftOpen.get(leader);
    if (!left) return false;
    return context.since(left.at) < (2 ** (left.times - 1) - 1) * openHeightMs(context.roster);
  }

  reset(): void {
    const { output, now } = this.#context;
    for (const leader of this.#proposers) {
      const times = (this.#leftOpen.get(leader)?.times ?? 0) + 1;
      this.#leftOpen.set(leader, { times, at: now.steadyMs });
    }
    if (output.decisions.some(({ entry }) => entry.request.type !== 'close'))
      this.#leftOpen.clear();
    this.#proposers.clear();
    if (this.#adoptedId) this.#intake.cancel(this.#adoptedId);
    this.#askers.clear();
    this.#openedAt = undefined;
    this.#proposed = undefined;
    this.#adoptedId = undefined;
  }

  onSoundProposal(leader: string, request: Request): void {
    this.#openedAt ??= this.#context.now.steadyMs;
    if (request.type === 'close') return;
    this.#proposers.add(leader);
    this.#proposed = request;
  }

  onAsked(member: string): void {
    this.#askers.add(member);
  }

  advance(): void {
    const { ledger, voting, now } = this.#context;
    if (voting.promised) this.#openedAt ??= now.steadyMs;
    if (!this.#isOpenFor(1)) return;

    // An epoch is wanted whoever leads it. A change that seemed to fail is better dropped.
    const { closesHeights } = featuresOf(ledger);
    const proposed = this.#proposed;
    if (proposed && !this.#adoptedId && (proposed.type === 'epoch' || !closesHeights)) {
      this.#adoptedId = requestIdOf(proposed);
      this.#intake.submitOwn(proposed);
    }
    if (closesHeights && this.#isOpenFor(2)) {
      this.#intake.submitOwn({ type: 'close', height: voting.height });
    }
  }

  #isOpenFor(periods: number): boolean {
    const context = this.#context;
    if (this.#openedAt === undefined) return false;
    return context.since(this.#openedAt) >= periods * openHeightMs(context.roster);
  }
}
