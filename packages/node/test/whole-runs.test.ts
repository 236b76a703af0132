// A ledger that ended inside a run would be at a height at which no other member ever votes.
import { Readable } from 'node:stream';
import { replay } from '@quorate/client/ledger';
import { ledgerAtGenesis } from '@quorate/protocol';
import { Level } from 'level';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../../../test/support/cluster.js';
import { writeLongLedger } from '../../../test/support/long-ledger.js';
import { readJson } from '../../client/src/documents/readers.js';
import { storePlaceIn } from '../src/folder/node-folder.js';
import { withNodeReader } from '../src/folder/node-reader.js';
import { decisionKey } from '../src/store/database.js';
import { rebuildStore } from '../src/store/rebuild.js';

/** Its runs end at the heights 1, 61, 121 and so on. */
async function clusterWith(entries) {
  const cluster = await Cluster.create('shamir');
  onTestFinished(() => cluster.destroy());
  await writeLongLedger(cluster, entries, 60);
  return cluster;
}

test('a rebuilt ledger ends before the run that has a gap', async () => {
  const cluster = await clusterWith(121);
  const { identityKey } = cluster.card('node-1');
  const place = storePlaceIn(cluster.path('node-1'), identityKey, cluster.admin.lineage);
  const level = new Level(place.ledgerPath);
  await level.put(decisionKey(100), 'spoiled');
  await level.close();
  const rebuilt = await rebuildStore(place, 'a test', new AbortController().signal);
  expect(rebuilt.height).toBe(61);
});

test('a ledger that grows while it is backed up is read to the end of a run', async () => {
  const cluster = await clusterWith(301);
  const { lineage } = cluster.admin;
  const heights = await withNodeReader(cluster.path('node-1'), undefined, async (reader) => {
    const { entry } = await readJson(reader, 'ledger/242');
    const earlierHead = JSON.stringify({ quorum: lineage.quorum, height: 241, head: entry.parent });
    const open = async (path) =>
      path === 'ledger/head' ? Readable.from([Buffer.from(earlierHead)]) : reader.open(path);
    const reached = [];
    for await (const batch of replay(
      { ...reader, open },
      ledgerAtGenesis(lineage.genesis),
      lineage,
    ))
      reached.push(batch.ledger.height);
    return reached;
  });
  expect(heights).toEqual([241]);
});
