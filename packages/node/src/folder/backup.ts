// A backup is a folder: the node's small files, its evidence, and the ledger as lines of JSON.
// It does not depend on Level's files, and restoring it checks every entry.
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { flawed } from '@quorate/client/ledger';
import { QuorateError } from '@quorate/core';
import { exists, readTextFile, replaceFile, secretMode } from '@quorate/host/files';
import { type Format, readVersioned, writeVersioned } from '@quorate/host/formats';
import {
  filling,
  folderKindOf,
  readPublicKey,
  readQuorumFile,
  writeQuorumFile,
  wrongFolder,
} from '@quorate/host/identity';
import { field, newestVersion, rulesVersionOf, withRules } from '@quorate/protocol';
import { z } from 'zod';
import { Store } from '../store/store.js';
import { pathsIn } from './layout.js';
import { readLedgerLines, writeLedgerLines } from './ledger-lines.js';
import { storePlaceIn } from './node-folder.js';
import { withNodeReader } from './node-reader.js';

const ledgerFile = 'ledger.jsonl';
const manifestFile = 'backup.json';

const manifestSchema = z.strictObject({
  height: field.count,
  head: field.hex32,
  hasShard: z.boolean(),
  rules: field.laterVersion.optional(),
});
export type Manifest = z.infer<typeof manifestSchema>;

const manifestFormat: Format<Manifest> = {
  name: 'quorate-backup',
  version: newestVersion,
  versionOf: rulesVersionOf,
  title: 'backup manifest',
  schema: manifestSchema,
};

async function copyParts(from: string, to: string, withShard: boolean): Promise<void> {
  const [source, target] = [pathsIn(from), pathsIn(to)];
  for (const part of [
    'identity',
    'config',
    'card',
    ...(withShard ? (['shards'] as const) : []),
  ] as const) {
    await replaceFile(target[part], await readTextFile(source[part]), secretMode);
  }
  for (const part of ['addresses', 'left'] as const) {
    if (await exists(source[part]))
      await replaceFile(target[part], await readTextFile(source[part]));
  }
  if (!(await exists(source.evidence))) return;
  await cp(source.evidence, target.evidence, {
    recursive: true,
    filter: (path) => !path.endsWith('.tmp'),
  });
}

/** A running node says so with a status. */
function isBusy(error: unknown): boolean {
  return error instanceof QuorateError && (error.code === 'busy' || error.cause === 503);
}

function notWhole(dir: string): QuorateError {
  return new QuorateError(
    'busy',
    `${dir} has yet to fetch entries from the other members, so its backup would not be whole. Let it run with them, and try again when "quorate status --dir" no longer reports this.`,
  );
}

/** The node may be running. */
export function backUp(
  dir: string,
  out: string,
  { passphrase, withShard }: { passphrase: string | undefined; withShard: boolean },
): Promise<Manifest> {
  return withNodeReader(dir, passphrase, (reader) =>
    filling(out, async () => {
      const lineage = await readQuorumFile(pathsIn(dir).quorum);
      const ledger = await writeLedgerLines(join(out, ledgerFile), reader, lineage).catch(
        (error: unknown) => {
          throw isBusy(error) ? notWhole(dir) : error;
        },
      );
      // After the ledger: a shard that is ahead of it is kept, but one that is behind is of no use.
      await copyParts(dir, out, withShard);
      await writeQuorumFile(pathsIn(out).quorum, lineage);
      const { height, head } = ledger;
      const manifest = { height, head, hasShard: withShard, ...withRules(rulesVersionOf(ledger)) };
      await writeVersioned(join(out, manifestFile), manifestFormat, manifest);
      return manifest;
    }),
  );
}

/** Without a shard in the backup, the folder is left for `repair` to complete. */
export async function restore(backup: string, dir: string): Promise<Manifest> {
  // One that has lost only its manifest looks like a node's folder, and reading names the loss.
  if ((await folderKindOf(backup)) !== 'backup' && !(await exists(join(backup, ledgerFile)))) {
    throw await wrongFolder(backup, 'a backup', '"quorate backup" makes one.');
  }
  const manifest = await readVersioned(join(backup, manifestFile), manifestFormat);
  const lineage = await readQuorumFile(pathsIn(backup).quorum);
  const owner = await readPublicKey(pathsIn(backup).identity);
  const paths = pathsIn(dir);
  return filling(dir, async () => {
    const place = storePlaceIn(dir, owner, lineage);
    await Store.create(place);
    const store = await Store.open(place);
    const reading = readLedgerLines(join(backup, ledgerFile), store, lineage);
    const { height, head } = await reading.finally(() => store.close());
    if (head !== manifest.head) {
      throw flawed(
        { name: backup },
        `its ledger ends at entry ${height}, and should at ${manifest.height}.`,
      );
    }
    await copyParts(backup, dir, manifest.hasShard);
    await writeQuorumFile(paths.quorum, lineage);
    return manifest;
  });
}
