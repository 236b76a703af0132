import type { Source } from './source.js';

export type Surveyed = Pick<Source, 'stepsAt' | 'pageAt'>;

/** After so many failures in a row, the place in the listing may be what the source refuses. */
const failuresAtPlaceMax = 3;

/** By doubling and then halving, from an epoch that is there. It may stop at any gap. */
export async function newestWhere(
  has: (epoch: number) => Promise<boolean>,
  known: number,
): Promise<number> {
  let newest = known;
  let stride = 1;
  for (; await has(newest + stride); stride *= 2) newest += stride;
  for (stride /= 2; stride >= 1; stride /= 2) {
    if (await has(newest + stride)) newest += stride;
  }
  return newest;
}

/**
 * Searches a source for its newest epoch. Only the listing shows what lies after a gap, but it is
 * in text order, and of a production log too long to read at once. So each look reads on from
 * where the last one stopped.
 */
export class Survey {
  /** Undefined while the source is not known to have any. */
  newest: number | undefined;
  /** Whether the last look saw all that the source has. */
  wasWhole = false;
  readonly #source: Surveyed;
  readonly #signal: AbortSignal;
  #token: string | undefined;
  #failures = 0;
  #looking: Promise<void> | undefined;

  constructor(source: Surveyed, signal: AbortSignal) {
    this.#source = source;
    this.#signal = signal;
  }

  async has(epoch: number): Promise<boolean> {
    return (await this.#source.stepsAt(epoch, this.#signal)).length > 0;
  }

  note(epoch: number): void {
    this.newest = Math.max(this.newest ?? epoch, epoch);
  }

  /** Forgets the newest epoch if it lies past `signed` and has vanished, as junk may. */
  async confirmPast(signed: number): Promise<void> {
    const { newest } = this;
    if (newest === undefined || newest <= signed || (await this.has(newest))) return;
    if (this.newest === newest) this.newest = undefined;
  }

  /** Reads at most twice that many pages. `likely` is an epoch that the source should have. */
  look(pages: number, likely?: number): Promise<void> {
    this.#looking ??= this.#look(pages, likely).finally(() => {
      this.#looking = undefined;
    });
    return this.#looking;
  }

  async #look(pages: number, likely: number | undefined): Promise<void> {
    // First what needs no listing of the whole bucket, which a source may refuse.
    const known = [this.newest ?? [], likely ?? []].flat().sort((left, right) => right - left);
    let newest: number | undefined;
    for (const epoch of new Set(known)) newest ??= await this.#newestFrom(epoch);
    this.newest = newest;

    await this.#advanceTo(await this.#readOn(pages));
    if (!this.wasWhole) await this.#readAfterNewest(pages, likely);
  }

  async #newestFrom(epoch: number): Promise<number | undefined> {
    if (!(await this.has(epoch))) return undefined;
    return newestWhere((later) => this.has(later), epoch);
  }

  /** Returns whether that led to a newer epoch. */
  async #advanceTo(listed: number | undefined): Promise<boolean> {
    if (listed === undefined || listed <= (this.newest ?? -1)) return false;
    const newest = await this.#newestFrom(listed);
    if (newest !== undefined) this.note(newest);
    return newest !== undefined;
  }

  /** Returns the newest epoch on those pages. */
  async #readOn(pages: number): Promise<number | undefined> {
    let token = this.#token;
    let listed: number | undefined;
    const isFromStart = token === undefined;
    try {
      for (let left = pages; left > 0; left--) {
        const page = await this.#source.pageAt?.({ token }, this.#signal);
        if (page?.newest !== undefined) listed = Math.max(listed ?? 0, page.newest);
        token = page?.next;
        if (token === undefined) break;
      }
    } catch (error) {
      if (++this.#failures % failuresAtPlaceMax === 0) this.#token = undefined;
      throw error;
    }
    this.#failures = 0;
    this.#token = token;
    this.wasWhole = isFromStart && token === undefined;
    return listed;
  }

  /** Epochs after a gap most likely have as many digits, and so sort soon after the newest. */
  async #readAfterNewest(pages: number, likely: number | undefined): Promise<void> {
    let token: string | undefined;
    for (let left = pages; left > 0; left--) {
      const afterEpoch = Math.max(this.newest ?? 0, likely ?? 0);
      const page = await this.#source.pageAt?.({ token, afterEpoch }, this.#signal);
      const hasAdvanced = await this.#advanceTo(page?.newest);
      if (!page?.next) return;
      token = hasAdvanced ? undefined : page.next;
    }
  }
}
