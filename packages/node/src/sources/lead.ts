import type { Step } from '@quorate/core';
import type { Follower } from './follower.js';
import type { Turn } from './turn.js';
import { epochsMin, Window } from './window.js';

/** How long each member leaves the one before it in turn to lead. */
const coverMs = 2000;
/** In that time, a leader has to get at least this part of what it may hold signed. */
const coverShare = 1 / 16;
const retryMs = 500;
const hurriedEpochsMax = 4;

export interface Standing {
  turn: Turn;
  /** How many members come before this one in the turn. */
  place: number;
  leadMax: number;
}

type Followed = Pick<Follower, 'line' | 'namespace' | 'newestEpoch'>;
type Submit = (step: Step, withdrawn: AbortSignal) => Promise<unknown>;

/** Leads one log's verified steps, in this member's turn or when those before it do not get on. */
export class Lead {
  readonly #follower: Followed;
  readonly #submit: Submit;
  /** The steps that are submitted and not yet signed, each with the means to withdraw it. */
  readonly #held = new Map<Step, AbortController>();
  readonly #window = new Window(coverMs);
  #turn: number | undefined;
  #signed = 0;
  #waitingSince = 0;
  /** It stepped in, and goes on until the turn or the backlog ends. */
  #isCovering = false;
  #retryAt = 0;

  constructor(follower: Followed, submit: Submit) {
    this.#follower = follower;
    this.#submit = submit;
  }

  advance(standing: Standing): void {
    const { turn, place, leadMax } = standing;
    const waitedMs = this.#waitedMs(standing);
    this.#isCovering ||= place > 0 && waitedMs >= coverMs * place;
    const count = place === 0 || this.#isCovering ? Math.min(leadMax, turn.entriesLeft) : 0;
    const steps = this.#follower.line.slice(0, count).map(({ step }) => step);
    const held = [...this.#held.keys()];
    this.#window.note(held.length, held.filter((step) => this.#isSigned(step)).length);
    const room = performance.now() < this.#retryAt ? 0 : this.#window.epochs;
    this.#hold(steps.filter((step, index) => index < room || this.#held.has(step)));
  }

  /** Leads now, out of turn. Not in a backlog, where two leaders would only slow each other. */
  stepIn(): void {
    const { newestEpoch, namespace } = this.#follower;
    this.#isCovering ||= newestEpoch - namespace.latest.epoch <= hurriedEpochsMax;
  }

  stop(): void {
    this.#hold([]);
  }

  /** Each signed epoch takes only a little off it, or a liar could lead one now and then for ever. */
  #waitedMs({ turn, leadMax }: Standing): number {
    const { line, namespace, newestEpoch } = this.#follower;
    const { epoch } = namespace.latest;
    const now = performance.now();
    const isNewTurn = turn.number !== this.#turn;
    // No more is asked than an honest leader holds at the least.
    const expected = Math.min(epochsMin, Math.ceil(leadMax * coverShare));
    const earnedMs = ((epoch - this.#signed) * coverMs) / expected;
    const since = Math.max(this.#waitingSince + earnedMs, line[0]?.verifiedAt ?? now);
    this.#waitingSince = isNewTurn ? now : Math.min(since, now);
    this.#turn = turn.number;
    this.#signed = epoch;
    if (isNewTurn || newestEpoch <= epoch) this.#isCovering = false;
    return now - this.#waitingSince;
  }

  #hold(wanted: Step[]): void {
    for (const [step, withdraw] of this.#held) {
      if (wanted.includes(step)) continue;
      this.#held.delete(step);
      if (!this.#isSigned(step)) withdraw.abort();
    }
    for (const step of wanted) if (!this.#held.has(step)) void this.#lead(step);
  }

  async #lead(step: Step): Promise<void> {
    const withdraw = new AbortController();
    this.#held.set(step, withdraw);
    await this.#submit(step, withdraw.signal);
    if (withdraw.signal.aborted || this.#isSigned(step)) return;
    // Those after it are of no use now. Those before it can still be signed.
    this.#hold([...this.#held.keys()].filter(({ epoch }) => epoch < step.epoch));
    this.#retryAt = performance.now() + retryMs;
  }

  #isSigned({ epoch }: Step): boolean {
    return epoch <= this.#follower.namespace.latest.epoch;
  }
}
