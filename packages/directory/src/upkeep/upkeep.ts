// What an operator's commands do to a store, whether it is served just now or not.
import type { Row } from '../database/database.js';
import { pagesOf } from '../database/rows.js';
import type { BadRow, ImportRow } from '../import/read-rows.js';
import type { ImportReport } from '../registry/imports.js';
import type { Pruned, PruneOptions } from '../registry/pruning.js';
import { type Progress, readProgress } from '../registry/records.js';
import type { Registry } from '../registry/registry.js';
import type { Directory } from '../tree/directory.js';

export interface Upkeep {
  /** Hands `take` the rows under the prefix, in order and as they were at one moment. */
  dump(
    prefix: string,
    take: (pages: AsyncIterable<readonly Row[]>) => Promise<void>,
  ): Promise<void>;
  prune(options: PruneOptions): Promise<Pruned>;
  importRows(rows: AsyncIterable<ImportRow | BadRow>): Promise<ImportReport>;
  progress(): Promise<Progress>;
}

export type AsWriter = <T>(work: (registry: Registry) => Promise<T>) => Promise<T>;

export function localUpkeep({ database }: Directory, asWriter: AsWriter): Upkeep {
  return {
    dump: (prefix, take) => database.snapshot((reader) => take(pagesOf(reader, prefix))),
    prune: (options) => asWriter((registry) => registry.prune(options)),
    importRows: (rows) => asWriter((registry) => registry.importRows(rows)),
    progress: () => database.snapshot(readProgress),
  };
}
