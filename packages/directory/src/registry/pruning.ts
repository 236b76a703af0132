import { unlessRefused } from '@quorate/core';
import { checkDevices, decodeBinding } from '@quorate/core/client';
import type { Writer } from '../database/database.js';
import { eraseTrees, eraseValues } from '../tree/erasing.js';
import type { StoredVersion } from '../tree/versions.js';

export interface PruneOptions {
  /** Erases the keys that were replaced by this epoch. */
  through?: number | undefined;
  /** Erases the tree nodes that only epochs before the signed one have. */
  trees?: boolean | undefined;
}

export interface Pruned {
  pruned: number;
  branches?: number;
}

/** Clients need every version from the first strict one on, and the one before a device came. */
function oldestNeeded(stored: StoredVersion[], signedEpoch: number): number {
  const versions = stored
    .filter(({ epoch }) => epoch <= signedEpoch)
    .map(({ version, value }) => ({ version, binding: decodeBinding(value) }));
  const firstStrict = versions.find(({ binding }) => binding?.policy === 'strict');
  return Math.min(
    firstStrict?.version ?? Infinity,
    unlessRefused(() => checkDevices(versions)) ?? 1,
  );
}

export async function prune(
  writer: Writer,
  signedEpoch: number,
  { through, trees }: PruneOptions,
): Promise<Pruned> {
  const pruned =
    through === undefined
      ? 0
      : await eraseValues(writer, Math.min(through, signedEpoch), (stored) =>
          oldestNeeded(stored, signedEpoch),
        );
  return trees ? { pruned, branches: await eraseTrees(writer, signedEpoch) } : { pruned };
}
