import type { Step } from '@quorate/core';
import type { Source } from './source.js';

/** So many epochs in a row are listed one by one, so that a log that keeps up costs no long page. */
export const singleListingsMax = 2;

/** What a source has listed beyond the steps that are verified. */
export class Backlog {
  readonly #source: Source;
  readonly #signal: AbortSignal;
  readonly #started = new WeakSet<Step>();
  #firstEpoch = 0;
  #listed: Step[][] = [];
  #hitsInRow = 0;

  constructor(source: Source, signal: AbortSignal) {
    this.#source = source;
    this.#signal = signal;
  }

  /** The last epoch of the latest listing. */
  get lastEpoch(): number {
    return this.#firstEpoch + this.#listed.length - 1;
  }

  /** Whether one listing after another has had epochs. */
  get isFlowing(): boolean {
    return this.#hitsInRow >= singleListingsMax;
  }

  /** The next epoch's steps. If none follows `tip`, the answer is fresh, as an alarm needs it to be. */
  async stepsAfter(tip: { epoch: number; digest: string }, requestsMax: number): Promise<Step[]> {
    const epoch = tip.epoch + 1;
    const follows = ({ previous }: Step): boolean => previous === tip.digest;
    const known = this.#stepsAt(epoch);
    if (known.some(follows)) return known;

    this.#listed = this.isFlowing
      ? await this.#source.stepsFrom(epoch, requestsMax, this.#signal)
      : [await this.#source.stepsAt(epoch, this.#signal)];
    this.#firstEpoch = epoch;
    const steps = this.#stepsAt(epoch);
    this.#hitsInRow = steps.some(follows) ? this.#hitsInRow + 1 : 0;
    return steps;
  }

  /** Of the steps that would be tried first in so many epochs after this one, those not yet taken. */
  takeLikelyAfter(step: Step, epochs: number): Step[] {
    const taken: Step[] = [];
    for (let last = step; last.epoch < step.epoch + epochs; ) {
      const next = this.#stepsAt(last.epoch + 1).find(({ previous }) => previous === last.current);
      if (!next) break;
      if (!this.#started.has(next)) taken.push(next);
      this.#started.add(next);
      last = next;
    }
    return taken;
  }

  /** After a failure, since the source may have changed. */
  forget(): void {
    this.#listed = [];
    this.#hitsInRow = 0;
  }

  #stepsAt(epoch: number): Step[] {
    return this.#listed[epoch - this.#firstEpoch] ?? [];
  }
}
