import { QuorateError } from '@quorate/core';
import { directoryLimits } from '../limits.js';

/** Lets a few requests have their proofs made at a time, in the order in which they came. */
export class ProofQueue {
  readonly #waiting: (() => void)[] = [];
  #proving = 0;
  #names = 0;

  async run<T>(names: number, work: () => Promise<T>): Promise<T> {
    if (this.#names + names > directoryLimits.waitingNamesMax) {
      throw new QuorateError('busy', 'Too many lookups are waiting. Try again.');
    }
    this.#names += names;
    if (this.#proving < directoryLimits.provingMax) this.#proving++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.#names -= names;
      const next = this.#waiting.shift();
      if (next) next();
      else this.#proving--;
    }
  }
}
