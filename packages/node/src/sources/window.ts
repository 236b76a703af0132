import { limits } from '@quorate/protocol';

const epochsFirst = 16;
export const epochsMin = 8;
/** Twice the epochs may take nearly twice as long. */
const quickShare = 0.6;

/**
 * How many epochs of a log a leader submits at once. On overloaded members a full run could take so
 * long that the others step in, which makes it slower still.
 */
export class Window {
  epochs = epochsFirst;
  readonly #slowMs: number;
  #waitingSince = 0;

  /** `slowMs` is the longest that a decision should take. */
  constructor(slowMs: number) {
    this.#slowMs = slowMs;
  }

  /** Of the `held` epochs, `signed` were signed just now. A window's worth doubles it, or halves it. */
  note(held: number, signed: number): void {
    if (held > 0 && signed === 0) return;
    const tookMs = performance.now() - this.#waitingSince;
    this.#waitingSince = performance.now();
    if (tookMs < quickShare * this.#slowMs) {
      this.epochs = Math.min(this.epochs + signed, limits.epochsAheadMax);
    } else if (tookMs > this.#slowMs) {
      this.epochs = Math.max(this.epochs - Math.ceil(signed / 2), epochsMin);
    }
  }
}
