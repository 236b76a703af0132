// A backup is a folder: the node's small files, its evidence, and the ledger as lines of JSON.
// It does not depend on Level's files, and restoring it checks every entry.
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { checkNext, flawed, replay } from '@quorate/client/ledger';
import { QuorateError } from '@quorate/core';
import {
  exists,
  parseJson,
  readLines,
  readTextFile,
  replaceFile,
  secretMode,
} from '@quorate/host/files';
import { type Format, readVersioned, writeVersioned } from '@quorate/host/formats';
import {
  filling,
  folderKindOf,
  readPublicKey,
  readQuorumFile,
  writeQuorumFile,
  wrongFolder,
} from '@quorate/host/identity';
import {
  type Decision,
  field,
  type Ledger,
  ledgerAtGenesis,
  limits,
  newestVersion,
  rulesVersionOf,
  withRules,
} from '@quorate/protocol';
import { z } from 'zod';
import { Store } from '../store/store.js';
import { pathsIn } from './layout.js';
import { storePlaceIn } from './node-folder.js';
import { withNodeReader } from './node-reader.js';

const ledgerFile = 'ledger.jsonl';
const manifestFile = 'backup.json';
const decisionsPerWrite = 1000;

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

/** The node may be running. */
export function backUp(
  dir: string,
  out: string,
  { passphrase, withShard }: { passphrase: string | undefined; withShard: boolean },
): Promise<Manifest> {
  return withNodeReader(dir, passphrase, (reader) =>
    filling(out, async () => {
      const lineage = await readQuorumFile(pathsIn(dir).quorum);
      let ledger = ledgerAtGenesis(lineage.genesis);
      async function* lines(): AsyncIterable<string> {
        for await (const batch of replay(reader, ledger, lineage)) {
          ledger = batch.ledger;
          yield batch.decisions.map((decision) => `${JSON.stringify(decision)}\n`).join('');
        }
      }
      await replaceFile(join(out, ledgerFile), lines());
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

async function rebuildLedger(backup: string, store: Store, genesis: Ledger): Promise<Ledger> {
  const name = join(backup, ledgerFile);
  if (!(await exists(name))) throw new QuorateError('file-unreadable', `${name} is missing.`);
  let ledger = genesis;
  let decisions: Decision[] = [];
  for await (const line of readLines(name, limits.messageBytesMax)) {
    const next = checkNext(
      { name },
      ledger,
      parseJson(line, `Line ${ledger.height + 1} of ${name}`),
    );
    ledger = next.ledger;
    if (decisions.push(next.decision) < decisionsPerWrite) continue;
    await store.write({ decisions, ledger });
    decisions = [];
  }
  await store.write({ decisions, ledger });
  return ledger;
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
    const genesis = ledgerAtGenesis(lineage.genesis);
    const place = storePlaceIn(dir, owner, lineage);
    await Store.create(place);
    const store = await Store.open(place);
    const { height, head } = await rebuildLedger(backup, store, genesis).finally(() =>
      store.close(),
    );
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
