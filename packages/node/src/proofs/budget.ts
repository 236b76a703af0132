/** Groups take turns. Within one, the lowest rank goes first, and else whoever came first. */
export interface Standing {
  group?: string | undefined;
  rank?: number | undefined;
}

interface Claim {
  amount: number;
  rank: number;
  grant(): void;
}

/** Hands out a fixed amount. Nobody passes a claim that has to wait, so a large one is not starved. */
export class Budget {
  #free: number;
  /** In the order of their turns. No queue is empty. */
  readonly #queues = new Map<string, Claim[]>();

  constructor(total: number) {
    this.#free = total;
  }

  /** Resolves with the function that gives the amount back. */
  take(amount: number, signal: AbortSignal, standing: Standing = {}): Promise<() => void> {
    const { group = '', rank = 0 } = standing;
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#remove(group, claim);
        reject(signal.reason);
        this.#serve();
      };
      const giveBack = (): void => {
        this.#free += amount;
        this.#endTurn(group);
        this.#serve();
      };
      const claim = {
        amount,
        rank,
        grant(): void {
          signal.removeEventListener('abort', leave);
          resolve(giveBack);
        },
      };
      signal.addEventListener('abort', leave, { once: true });
      const queue = this.#queues.get(group) ?? [];
      queue.splice(queue.findLastIndex((other) => other.rank <= rank) + 1, 0, claim);
      this.#queues.set(group, queue);
      this.#serve();
    });
  }

  #remove(group: string, claim: Claim): void {
    const rest = this.#queues.get(group)?.filter((other) => other !== claim) ?? [];
    if (rest.length > 0) this.#queues.set(group, rest);
    else this.#queues.delete(group);
  }

  #endTurn(group: string): void {
    const queue = this.#queues.get(group);
    this.#queues.delete(group);
    if (queue) this.#queues.set(group, queue);
  }

  #serve(): void {
    for (const [group, queue] of this.#queues) {
      for (const claim of queue) {
        if (claim.amount > this.#free) return;
        this.#free -= claim.amount;
        this.#remove(group, claim);
        claim.grant();
      }
    }
  }
}
