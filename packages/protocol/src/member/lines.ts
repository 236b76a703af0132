import { limits } from '../limits.js';
import type { Ledger } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';

/** Checking more ahead would fill no ballot sooner, and ballots would have to wait behind it. */
const dueInAllMax = 3 * limits.runEntriesMax;
const dueInEachMin = 4;

/**
 * Where an epoch stands if each one before it is signed or pending here: whether the members are to
 * check it now, or only when more of those before it are signed.
 */
export type PlaceInLine = 'due' | 'queued' | undefined;

/** In each namespace, the epochs that follow the signed ones through pending ones alone. */
export class Lines {
  readonly #lines = new Map<string, { signed: number; length: number }>();
  /** Each log has a share of its own, so one whose checks hang holds up no other. */
  readonly #share: number;

  constructor({ namespaces }: Ledger, pending: Iterable<{ request: Request }>) {
    const epochsOf = new Map<string, Set<number>>();
    for (const { request } of pending) {
      if (request.type !== 'epoch') continue;
      const epochs = epochsOf.get(request.namespace) ?? new Set();
      epochsOf.set(request.namespace, epochs.add(request.epoch));
    }
    let longLines = 0;
    for (const { name, latest } of namespaces) {
      const epochs = epochsOf.get(name);
      if (!epochs) continue;
      let length = 0;
      while (epochs.has(latest.epoch + length + 1)) length++;
      this.#lines.set(name, { signed: latest.epoch, length });
      if (length > dueInEachMin) longLines++;
    }
    this.#share = Math.max(dueInEachMin, Math.floor(dueInAllMax / Math.max(longLines, 1)));
  }

  placeOf(request: Request): PlaceInLine {
    if (request.type !== 'epoch') return undefined;
    const line = this.#lines.get(request.namespace);
    if (!line || request.epoch > line.signed + line.length) return undefined;
    return request.epoch <= line.signed + this.#share ? 'due' : 'queued';
  }
}
