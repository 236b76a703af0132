import type { Ledger } from '@quorate/protocol';
import type { StoredPast } from '../store/past.js';

/** Each drop is a synced write, so entries that come of age are gathered for this long. */
const restMs = 1000;

interface Dependencies {
  past: Pick<StoredPast, 'drop' | 'compact'>;
  retentionMs: number;
  ledger(): Ledger;
  onError(error: unknown): void;
}

/** Drops a witness's old checkpoints and snapshots. Any other ledger can stay whole, and does. */
export class Pruner {
  readonly #deps: Dependencies;
  #notBefore = 0;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** To be called at each tick. */
  advance(): void {
    const { ledger, onError } = this.#deps;
    const { witness, snapshotHeight } = ledger();
    const startedAt = performance.now();
    if (!witness || snapshotHeight === undefined || startedAt < this.#notBefore) return;
    this.#notBefore = Number.POSITIVE_INFINITY;
    this.#prune(snapshotHeight).then((hasMore) => {
      this.#notBefore = hasMore ? 0 : startedAt + restMs;
    }, onError);
  }

  async #prune(height: number): Promise<boolean> {
    const { past, retentionMs } = this.#deps;
    const hasMore = await past.drop(height, retentionMs);
    if (!hasMore) await past.compact(height);
    return hasMore;
  }
}
