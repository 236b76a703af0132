/** Hands out a fixed amount, first come, first served. */
export class Budget {
  #free: number;
  readonly #waiting = new Set<{ amount: number; grant(): void }>();

  constructor(total: number) {
    this.#free = total;
  }

  /** Resolves with the function that gives the amount back. */
  take(amount: number, signal: AbortSignal): Promise<() => void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(claim);
        reject(signal.reason);
        this.#serve();
      };
      const giveBack = (): void => {
        this.#free += amount;
        this.#serve();
      };
      const claim = {
        amount,
        grant(): void {
          signal.removeEventListener('abort', leave);
          resolve(giveBack);
        },
      };
      signal.addEventListener('abort', leave, { once: true });
      this.#waiting.add(claim);
      this.#serve();
    });
  }

  #serve(): void {
    for (const claim of this.#waiting) {
      if (claim.amount > this.#free) return;
      this.#free -= claim.amount;
      this.#waiting.delete(claim);
      claim.grant();
    }
  }
}
