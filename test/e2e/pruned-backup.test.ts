// Backups, where old checkpoints and snapshots have been dropped.
import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readSnapshot } from '@quorate/client/ledger';
import { verifyAttestation } from '@quorate/core';
import { withNodeReader } from '@quorate/node/folder';
import { describe, expect, onTestFinished, test } from 'vitest';
import { storePlaceIn } from '../../packages/node/src/folder/node-folder.js';
import { Store } from '../../packages/node/src/store/store.js';
import { failureOf, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { longNamespace, writeLongLedger } from '../support/long-ledger.js';
import {
  editJson,
  expectFlaw,
  prune,
  startAndPrune,
  withEdit,
  witnessWith,
} from '../support/pruned-witness.js';
import { addCheckpoint } from '../support/tlog.js';

/** Replaces a node's store with one that has just taken another node's snapshot. */
async function jumpToSnapshot(cluster, name, from) {
  const { lineage } = cluster.admin;
  const { snapshot, ledger } = await withNodeReader(cluster.path(from), undefined, (reader) =>
    readSnapshot(reader, lineage),
  );
  const place = storePlaceIn(cluster.path(name), cluster.card(name).identityKey, lineage);
  for (const path of [place.ledgerPath, place.votesPath]) rmSync(path, { recursive: true });
  await Store.create(place);
  const store = await Store.open(place);
  await store.write({ decisions: [snapshot.decision], ledger, snapshot });
  await store.close();
}

describe('a backup', () => {
  const backUp = async (cluster, name) => {
    const out = join(scratchDir(), 'backup');
    await cluster.json('backup', '--dir', cluster.path(name), '--out', out);
    return out;
  };
  const linesIn = (backup) =>
    readFileSync(join(backup, 'ledger.jsonl'), 'utf8').trimEnd().split('\n');

  test('of a pruned node restores one that serves its past, and cosigns from its heads', async () => {
    const { cluster, logs } = await witnessWith(135);
    await startAndPrune(cluster, 'node-1');
    const paths = ['/ledger/snapshot', '/ledger/trail/120', '/ledger/head', '/witness/logs'];
    const documents = () => Promise.all(paths.map((path) => cluster.get('node-1', path)));
    const before = await documents();
    const backup = await backUp(cluster, 'node-1');
    await cluster.kill('node-1');
    renameSync(cluster.path('node-1'), cluster.path('lost'));

    await cluster.json('restore', backup, '--dir', cluster.path('node-1'));
    await cluster.start('node-1');
    expect(await documents()).toEqual(before);
    const audit = await cluster.get('node-1', `/namespaces/${longNamespace}/audits/2`);
    expect(verifyAttestation(audit, cluster.publicKey).epoch).toBe(2);
    const verdict = await cluster.json('ledger', 'verify', cluster.path('node-1'));
    expect(verdict).toMatchObject({ height: 135, replayedFrom: 123 });

    await cluster.start('node-2', 'node-3', 'node-4');
    const [log] = logs;
    const send = (oldSize) => addCheckpoint(cluster.card('node-1').httpUrl, log.request(oldSize));
    const { size } = log;
    log.append();
    expect(await send(0)).toMatchObject({ status: 409, text: `${size}\n` });
    expect((await send(size)).status).toBe(200);
  });

  test('that is damaged is named, and leaves no folder', async () => {
    const { cluster } = await witnessWith(135);
    await prune(cluster, 'node-1');
    const backup = await backUp(cluster, 'node-1');
    // Three changes, the snapshot, the epochs 120 down to 10, and the entries 124 to 135.
    const lines = linesIn(backup);
    expect(lines).toHaveLength(3 + 1 + 12 + 12);
    const edited = (at, change) => lines.with(at, editJson(change)(lines[at]));
    const dir = join(scratchDir(), 'node');
    for (const [damaged, finding] of [
      [lines.toSpliced(6, 1), 'entry 100 is altered'],
      [lines.toSpliced(15, 1), 'entry 10 is malformed'],
      [lines.slice(0, 8), 'entry 80 is missing'],
      [lines.toSpliced(2, 1), 'entry 3 is malformed'],
      [lines.toSpliced(3, 1), 'entry 4 is malformed'],
      [lines.toSpliced(20, 0, lines[3]), 'a snapshot stands where entry 128 should'],
      [edited(3, ({ snapshot }) => snapshot.state.witness.revision++), 'the snapshot is altered'],
      [edited(5, ({ decision }) => decision.commits.pop()), 'entry 110 is altered'],
      [lines.toSpliced(17, 1), 'entry 126 stands where entry 125 should'],
      [lines.slice(0, -1), 'ends at entry 134, and should at 135'],
    ]) {
      const restore = () => expectFlaw(cluster.run('restore', backup, '--dir', dir), finding);
      await withEdit(join(backup, 'ledger.jsonl'), () => `${damaged.join('\n')}\n`, restore);
      expect(existsSync(join(dir, 'ledger'))).toBe(false);
    }
  });

  test('of a witness leaves out the old checkpoints that its node still holds', async () => {
    const { cluster } = await witnessWith(2010, 3, 1000);
    const backup = await backUp(cluster, 'node-1');
    const checkpoints = linesIn(backup).filter((line) => line.includes('"type":"checkpoint"'));
    expect(checkpoints.length).toBeLessThan(250);
    const dir = join(scratchDir(), 'node');
    await cluster.json('restore', backup, '--dir', dir);
    const verdict = await cluster.json('ledger', 'verify', dir);
    expect(verdict).toMatchObject({ height: 2010, replayedFrom: 2002 });
  });

  test('keeps a ledger without a witness whole, and waits for a node to fetch its past', async () => {
    const cluster = await Cluster.create('shamir');
    onTestFinished(() => cluster.destroy());
    await writeLongLedger(cluster, 100, 1, { snapshotEntries: 40 });
    const verdictOnCopyOf = async (name) => {
      const dir = join(scratchDir(), 'node');
      await cluster.json('restore', await backUp(cluster, name), '--dir', dir);
      return cluster.json('ledger', 'verify', dir);
    };
    expect(await verdictOnCopyOf('node-1')).toMatchObject({ height: 100, pruned: false });

    await jumpToSnapshot(cluster, 'node-4', 'node-1');
    const out = join(scratchDir(), 'backup');
    const attempt = () => cluster.run('backup', '--dir', cluster.path('node-4'), '--out', out);
    const stopped = await attempt();
    await cluster.start('node-4');
    for (const result of [stopped, await attempt()]) {
      expect(failureOf(result).code).toBe('busy');
      expect(result.stderr).toContain('its backup would not be whole');
    }
    expect(existsSync(join(out, 'backup.json'))).toBe(false);

    await cluster.start('node-1');
    await expect.poll(async () => (await cluster.get('node-4', '/ledger/head')).height).toBe(100);
    await expect.poll(async () => (await attempt()).status).toBe(0);
    expect(await verdictOnCopyOf('node-4')).toMatchObject({ height: 100, replayedFrom: 82 });
  });

  test('under the first rules has the format of the first release', async () => {
    const cluster = await Cluster.create('shamir', 4, 1);
    onTestFinished(() => cluster.destroy());
    const { head } = await writeLongLedger(cluster, 50, 1, { snapshotEntries: 40 });
    const backup = await backUp(cluster, 'node-1');
    const manifest = JSON.parse(readFileSync(join(backup, 'backup.json'), 'utf8'));
    const format = { format: 'quorate-backup', version: 1 };
    expect(manifest).toEqual({ ...format, height: 50, head, hasShard: true });
    const heights = linesIn(backup).map((line) => JSON.parse(line).entry.height);
    expect(heights).toEqual(Array.from({ length: 50 }, (_, index) => index + 1));
  });
});
