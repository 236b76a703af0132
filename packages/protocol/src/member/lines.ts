import type { Ledger } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';

/** In each namespace, the epochs that follow the signed ones through pending ones alone. */
export class Lines {
  readonly #ends = new Map<string, number>();

  constructor({ namespaces }: Ledger, pending: Iterable<{ request: Request }>) {
    const epochsOf = new Map<string, Set<number>>();
    for (const { request } of pending) {
      if (request.type !== 'epoch') continue;
      const epochs = epochsOf.get(request.namespace) ?? new Set();
      epochsOf.set(request.namespace, epochs.add(request.epoch));
    }
    for (const { name, latest } of namespaces) {
      const epochs = epochsOf.get(name);
      let end = latest.epoch;
      while (epochs?.has(end + 1)) end++;
      this.#ends.set(name, end);
    }
  }

  has(request: Request): boolean {
    return request.type === 'epoch' && request.epoch <= (this.#ends.get(request.namespace) ?? -1);
  }
}
