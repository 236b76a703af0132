import { setTimeout as sleep } from 'node:timers/promises';

/** Enough for a survey of a production bucket. */
const burstMs = 1000;
const share = 0.1;

/** Holds one source to a share of the thread that also votes, however costly its pages are. */
export class ParsingTime {
  #balanceMs = burstMs;
  #countedAt = performance.now();

  get waitMs(): number {
    const now = performance.now();
    this.#balanceMs = Math.min(this.#balanceMs + (now - this.#countedAt) * share, burstMs);
    this.#countedAt = now;
    return Math.max(0, -this.#balanceMs / share);
  }

  async spend<T>(parse: () => T, signal: AbortSignal): Promise<T> {
    while (this.waitMs > 0) await sleep(this.waitMs, undefined, { signal });
    const startedAt = performance.now();
    try {
      return parse();
    } finally {
      // Anything longer was a pause of the whole process, and no fault of the source.
      this.#balanceMs -= Math.min(performance.now() - startedAt, burstMs);
    }
  }
}

/** Only sources that the admins pinned get here, which bounds their number. */
const bySource = new Map<string, ParsingTime>();

export function parsingTimeOf(source: string): ParsingTime {
  const time = bySource.get(source) ?? new ParsingTime();
  bySource.set(source, time);
  return time;
}
