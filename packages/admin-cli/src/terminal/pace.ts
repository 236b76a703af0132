/** Long enough to even out bursts, and short enough to forget a quick start. */
const spanMs = 10_000;

interface Mark {
  atMs: number;
  done: number;
}

/** Says how much of a long job is done, and how fast it has gone lately. */
export class Pace {
  readonly #total: string;
  #marks: Mark[];

  /** `total` is a count with its noun. */
  constructor(total: string, startMs = performance.now()) {
    this.#total = total;
    this.#marks = [{ atMs: startMs, done: 0 }];
  }

  describe(done: number, atMs = performance.now()): string {
    const lastOld = this.#marks.findLastIndex((mark) => atMs - mark.atMs >= spanMs);
    const now = { atMs, done };
    this.#marks = [...this.#marks.slice(Math.max(0, lastOld)), now];
    const [from = now] = this.#marks;
    const perSecond = (1000 * (done - from.done)) / Math.max(1, atMs - from.atMs);
    return `${done} of ${this.#total}, ${perSecond.toFixed(perSecond < 10 ? 1 : 0)} a second`;
  }
}
