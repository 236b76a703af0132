import { folderKindOf } from '@quorate/host/identity';
import {
  backUp,
  notANodeFolder,
  pathsIn,
  readConfig,
  repairNodeFolder,
  restore,
} from '@quorate/node/folder';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { print, withProgress } from '../terminal/output.js';

export async function backup(
  options: FolderOptions & { out: string; shard: boolean },
): Promise<void> {
  const { dir, out, shard: withShard } = options;
  const backingUp = backUp(dir, out, { passphrase: await passphraseOf(options), withShard });
  const manifest = await withProgress(() => 'Checking and copying the ledger', backingUp);
  print(options, manifest, [
    `Backed up ${dir} to ${out}, at height ${manifest.height}.`,
    withShard
      ? "It holds the node's identity and shard: guard it, and destroy it after the next reshard."
      : "It holds the node's identity: guard it.",
  ]);
}

export async function restoreNode(from: string, options: FolderOptions): Promise<void> {
  const { dir } = options;
  const manifest = await withProgress(() => 'Checking the ledger', restore(from, dir));
  if (!manifest.hasShard) await repairNodeFolder(dir, await passphraseOf(options));
  print(options, manifest, [
    `Restored ${dir} at height ${manifest.height}. Start it, and it catches up. Never run the old folder too.`,
    'If it logs that it holds no shard, have the admins run "quorate reshard".',
  ]);
}

export async function checkConfig(options: FolderOptions): Promise<void> {
  const kind = await folderKindOf(options.dir);
  if (kind !== 'node' && kind !== 'backup') throw await notANodeFolder(options.dir);
  const path = pathsIn(options.dir).config;
  const config = await readConfig(path);
  print(options, config, [`${path} is valid. With its defaults:`, JSON.stringify(config, null, 2)]);
}
