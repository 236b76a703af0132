import type { Ledger } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';

/** Ballots travel behind the requests to prepare, so only this many epochs are checked at a time. */
const checkedAtOnceMax = 64;

/**
 * Where an epoch stands if each one before it is signed or pending here: whether the members are to
 * check it now, or are still busy with those before it.
 */
export type PlaceInLine = 'due' | 'queued' | undefined;

interface Line {
  /** Up to here, a threshold has checked every epoch. */
  prepared: number;
  end: number;
}

/** In each namespace, the epochs that follow the signed ones through pending ones alone. */
export class Lines {
  readonly #lines = new Map<string, Line>();
  /** Each log has a share of its own, so one whose checks hang holds up no other. */
  readonly #share: number;

  constructor(
    { namespaces }: Ledger,
    pending: Iterable<{ request: Request; isPrepared: boolean }>,
  ) {
    const byNamespace = new Map<string, Map<number, boolean>>();
    for (const { request, isPrepared } of pending) {
      if (request.type !== 'epoch') continue;
      const epochs = byNamespace.get(request.namespace) ?? new Map<number, boolean>();
      epochs.set(request.epoch, isPrepared || epochs.get(request.epoch) === true);
      byNamespace.set(request.namespace, epochs);
    }
    for (const { name, latest } of namespaces) {
      const epochs = byNamespace.get(name);
      if (!epochs) continue;
      const line = { prepared: latest.epoch, end: latest.epoch };
      while (epochs.get(line.prepared + 1)) line.prepared++;
      while (epochs.has(line.end + 1)) line.end++;
      this.#lines.set(name, line);
    }
    this.#share = Math.ceil(checkedAtOnceMax / this.#lines.size);
  }

  placeOf(request: Request): PlaceInLine {
    if (request.type !== 'epoch') return undefined;
    const line = this.#lines.get(request.namespace);
    if (!line || request.epoch > line.end) return undefined;
    return request.epoch <= line.prepared + this.#share ? 'due' : 'queued';
  }
}
