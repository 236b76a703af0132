// The operator's commands that work on a directory's store.
import {
  backUp,
  exportAccounts,
  moveStore,
  restore as restoreBackup,
  type Upkeep,
  withUpkeep,
} from '@quorate/directory';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { counted, print, warn, withProgress } from '../terminal/output.js';

async function onStore<T>(
  options: FolderOptions,
  work: (upkeep: Upkeep) => Promise<T>,
): Promise<T> {
  return withUpkeep(options.dir, await passphraseOf(options), work);
}

function copyingRows<T>(copy: (onRows: (rows: number) => void) => Promise<T>): Promise<T> {
  let copied = 0;
  const onRows = (rows: number): void => {
    copied = rows;
  };
  return withProgress(() => `Copied ${counted(copied, 'row')}`, copy(onRows));
}

export async function prune(
  options: FolderOptions & { through?: number; trees?: boolean },
): Promise<void> {
  const { through, trees } = options;
  if (through === undefined && !trees) throw usage('Give --through, --trees or both.');
  const erased = await withProgress(
    () => 'Pruning',
    onStore(options, (upkeep) => upkeep.prune({ through, trees })),
  );
  print(options, erased, [
    ...(through === undefined ? [] : [`Erased ${counted(erased.pruned, 'replaced key')}.`]),
    ...(trees ? [`Erased ${counted(erased.branches ?? 0, 'node')} of old trees.`] : []),
  ]);
}

export async function backup(options: FolderOptions & { out: string }): Promise<void> {
  const { dir, out } = options;
  const summary = await copyingRows((onRows) =>
    onStore(options, (upkeep) => backUp(upkeep, dir, out, onRows)),
  );
  print(options, { out, ...summary }, [
    `Backed ${dir} up to ${out}, as of signed epoch ${summary.signedEpoch}. The backup holds its secrets and all its names.`,
  ]);
}

export async function restore(
  from: string,
  options: FolderOptions & { database?: string },
): Promise<void> {
  const { dir, database } = options;
  const summary = await copyingRows((onRows) => restoreBackup(from, dir, database, onRows));
  print(options, { dir, ...summary }, [
    `Restored ${dir}, as of signed epoch ${summary.signedEpoch}. Serve it only if the original will never run again.`,
    'It carries on only if no key has been published since the backup.',
  ]);
}

export async function move(options: FolderOptions & { database: string }): Promise<void> {
  const moved = await copyingRows((onRows) => moveStore(options.dir, options.database, onRows));
  print(options, moved, [
    `Moved ${counted(moved.rows, 'row')} to ${moved.location}, and read them back.`,
    `${moved.oldStore} is no longer used. Delete it, and never serve from it again.`,
  ]);
}

export async function exportNames(options: FolderOptions & { out: string }): Promise<void> {
  const { out } = options;
  const counts = await withProgress(
    () => 'Exporting',
    onStore(options, (upkeep) => exportAccounts(upkeep, out)),
  );
  if (counts.withDevices > 0)
    warn(`the devices of ${counted(counts.withDevices, 'name')} are not exported`);
  print(options, { out, ...counts }, [
    `Wrote ${counted(counts.exported, 'name')} to ${out}, and left out ${counts.leftOut} that are closed or expired.`,
  ]);
}
