import { backoffMs, failureMsMax } from '@quorate/host/network';

/** A source could list other keys each time. */
const failuresRememberedMax = 256;

interface Attempt<T> {
  epoch: number;
  result: Promise<T>;
  cancel: AbortController;
  failures: number;
  /** Until then the same result is given again, and the source is left alone. */
  repeatAt: number;
}

/** Work at a source that is done once for all who ask, and repeated only after a wait. */
export class Attempts<T> {
  readonly #successMs: number;
  readonly #attempts = new Map<string, Attempt<T>>();

  /** `successMs` is how long a success stands. */
  constructor(successMs: number) {
    this.#successMs = successMs;
  }

  has(key: string): boolean {
    return this.#attempts.has(key);
  }

  share(
    key: string,
    epoch: number,
    work: (signal: AbortSignal, isRetry: boolean) => Promise<T>,
  ): Promise<T> {
    const earlier = this.#attempts.get(key);
    if (earlier && performance.now() < earlier.repeatAt) return earlier.result;
    const cancel = new AbortController();
    const failures = earlier?.failures ?? 0;
    const result = work(cancel.signal, failures > 0);
    const attempt = { epoch, result, cancel, failures, repeatAt: Number.POSITIVE_INFINITY };
    this.#attempts.set(key, attempt);
    const rest = (): void => {
      attempt.failures = 0;
      attempt.repeatAt = performance.now() + this.#successMs;
    };
    result.then(rest, (error: unknown) => this.#backOff(attempt, error));
    return result;
  }

  /** Cancels and forgets the work for this epoch and all before it. */
  dropThrough(last: number): void {
    for (const [key, { epoch, cancel }] of this.#attempts) {
      if (epoch > last) continue;
      this.#attempts.delete(key);
      cancel.abort();
    }
  }

  #backOff(attempt: Attempt<T>, cause: unknown): void {
    attempt.repeatAt = performance.now() + backoffMs(++attempt.failures, failureMsMax, cause);
    const failed = [...this.#attempts].filter(
      ([, { failures, repeatAt }]) => failures > 0 && Number.isFinite(repeatAt),
    );
    for (const [oldest] of failed.slice(0, -failuresRememberedMax)) this.#attempts.delete(oldest);
  }
}
