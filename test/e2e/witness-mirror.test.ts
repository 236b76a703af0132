// Mirrors of a ledger that has snapshots.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderReader } from '@quorate/client/documents';
import { verifyLedger, walkBack } from '@quorate/client/ledger';
import { Mirror } from '@quorate/client/mirror';
import { QuorateError } from '@quorate/core';
import { chunksOf } from '@quorate/host/files';
import { withNodeReader } from '@quorate/node/folder';
import { trailOf } from '@quorate/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf, quorateJson, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { writeLongLedger } from '../support/long-ledger.js';
import { heightsIn, prune, withEdit, witnessWith } from '../support/pruned-witness.js';
import { s3Credentials, startS3 } from '../support/s3.js';
import { verifyCosignature } from '../support/tlog.js';

const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);
const isLasting = (height) => height <= 3 || height % 10 === 0;
const heldFrom = (first, last) => upTo(last).filter((at) => isLasting(at) || at >= first);
const jsonIn = (dir, path) => JSON.parse(readFileSync(join(dir, path), 'utf8'));

const mirror = (cluster, from, to) => cluster.json('mirror', '--from', from, '--to', to);

/** A bucket in memory, whose writes and deletions fail once `changesLeft` is used up. */
function memoryTarget(files = new Map()) {
  const change = (path) => {
    if (target.changesLeft-- <= 0) throw new QuorateError('unreachable', 'It is down.');
    target.changed.push(path);
  };
  const target = {
    name: 'memory',
    files,
    changed: [],
    changesLeft: Number.POSITIVE_INFINITY,
    open: async (path) => files.get(path) && chunksOf(files.get(path)),
    async write(path, content) {
      const bytes = Buffer.concat(await content.toArray());
      change(path);
      files.set(path, bytes);
    },
    async remove(path) {
      change(path);
      files.delete(path);
    },
  };
  return target;
}

function updateFrom(cluster, name, target) {
  return withNodeReader(cluster.path(name), undefined, async (source) =>
    (await Mirror.open(target, cluster.admin.lineage)).update(source),
  );
}

test('a mirror serves the checkpoints, deletes old entries, and keeps a trail for each snapshot', async () => {
  const { cluster, logs, growTo } = await witnessWith(30);
  const [dir, second] = [scratchDir(), scratchDir()];
  const snapshots = [];
  for (const [height, keptFrom] of [
    [30, 0],
    [41, 0],
    [95, 41],
    [135, 82],
    [210, 164],
  ]) {
    await growTo(height);
    expect(await mirror(cluster, cluster.path('node-1'), dir)).toEqual({ height });
    expect(heightsIn(dir)).toEqual(heldFrom(keptFrom, height));
    expect(await cluster.json('ledger', 'verify', dir)).toMatchObject({ height });
    for (const log of logs) {
      const served = readFileSync(join(dir, log.originHash, 'checkpoint'), 'utf8');
      const line = served.slice(log.note().length);
      expect(served).toBe(log.note() + line);
      expect(verifyCosignature(jsonIn(dir, 'witness').vkey, served, line)).toBeDefined();
    }
    if (height > 30) snapshots.push(jsonIn(dir, 'ledger/snapshot'));
    // The second mirror stops at 30, and finds that the entries after it are gone.
    if (height === 30 || height === 210) await mirror(cluster, dir, second);
  }
  expect(await cluster.json('ledger', 'verify', second)).toMatchObject({ replayedFrom: 205 });
  expect(heightsIn(second)).toEqual(heldFrom(205, 210));

  for (const { state } of snapshots) {
    const walked = [];
    for await (const links of walkBack(folderReader(dir), trailOf(state), 0, cluster.admin.lineage))
      walked.push(...links.map(({ decision }) => decision.entry.height));
    expect(walked.reverse()).toEqual(upTo(state.height).filter(isLasting));
  }
});

test('nothing is deleted without a witness', async () => {
  const cluster = await Cluster.create('shamir');
  onTestFinished(() => cluster.destroy());
  const dir = scratchDir();
  for (const height of [50, 130]) {
    await writeLongLedger(cluster, height, 1, { snapshotEntries: 40 });
    await mirror(cluster, cluster.path('node-1'), dir);
  }
  expect(heightsIn(dir)).toEqual(upTo(130));
  expect(await cluster.json('ledger', 'verify', dir)).toMatchObject({ height: 130, pruned: false });
});

test('a mirror that is stopped at any write ends up whole, also from another source', async () => {
  const { cluster, growTo } = await witnessWith(5, 2, 6);
  const { lineage } = cluster.admin;
  const begun = memoryTarget();
  await updateFrom(cluster, 'node-1', begun);
  await growTo(24);
  await prune(cluster, 'node-1');

  await withNodeReader(cluster.path('node-1'), undefined, (pruned) =>
    withNodeReader(cluster.path('node-2'), undefined, async (whole) => {
      for (const [first, second] of [
        [pruned, whole],
        [whole, pruned],
      ]) {
        for (let changesLeft = 0, isDone = false; !isDone; changesLeft++) {
          const target = Object.assign(memoryTarget(new Map(begun.files)), { changesLeft });
          const stopped = await Mirror.open(target, lineage);
          isDone = await stopped.update(first).then(
            () => true,
            (error) => expect(error.message).toBe('It is down.') && false,
          );
          target.changesLeft = Number.POSITIVE_INFINITY;
          // In turn, a run that follows tries again, and a new run begins.
          const next = changesLeft % 2 ? stopped : await Mirror.open(target, lineage);
          await next.update(changesLeft % 3 ? second : first);
          expect((await Mirror.open(target, lineage)).height).toBe(24);
          const { ledger } = await verifyLedger(target, lineage, () => undefined);
          expect(ledger.height).toBe(24);
          const held = upTo(13).filter((height) => target.files.has(`ledger/${height}`));
          expect(held, `after ${changesLeft} changes`).toEqual([1, 2, 3, 10]);
        }
      }
    }),
  );
});

test('a long jump that was stopped goes on where it was, under a newer snapshot too', async () => {
  const { cluster, logs } = await witnessWith(3);
  const growTo = (height) =>
    writeLongLedger(cluster, height, 1, { logs, epochEvery: 2, snapshotEntries: 400 });
  const target = memoryTarget();
  await updateFrom(cluster, 'node-1', target);
  // The node holds every entry, but the mirror would only delete the old checkpoints again.
  await growTo(1210);
  target.changesLeft = 1000;
  await expect(updateFrom(cluster, 'node-1', target)).rejects.toThrow('It is down.');
  expect(target.changed).toContain('ledger/1000');

  await growTo(1610);
  Object.assign(target, { changed: [], changesLeft: Number.POSITIVE_INFINITY });
  await updateFrom(cluster, 'node-1', target);
  expect(target.changed).not.toContain('ledger/1000');
  const verified = await verifyLedger(target, cluster.admin.lineage, () => undefined);
  expect(verified).toMatchObject({ ledger: { height: 1610 }, replayedFrom: 1604 });
});

test('a checkpoint costs the same few writes, however many logs there are', async () => {
  const { cluster, logs, growTo } = await witnessWith(344, 300, 1000);
  const target = memoryTarget();
  await updateFrom(cluster, 'node-1', target);
  await growTo(345);
  target.changed = [];
  await updateFrom(cluster, 'node-1', target);
  const checkpoint = `${logs[0].originHash}/checkpoint`;
  expect(target.changed).toEqual(['ledger/345', checkpoint, 'ledger/head', 'mirror.json']);
  expect(target.files.get('mirror.json').length).toBeLessThan(1000);
});

test('a source that withholds a lasting entry is refused, and so is a damaged mirror', async () => {
  const { cluster } = await witnessWith(135);
  const [source, dir] = [scratchDir(), scratchDir()];
  await mirror(cluster, cluster.path('node-1'), source);
  const refusal = async () => {
    const result = await cluster.run('mirror', '--from', source, '--to', dir);
    expect(failureOf(result)).toEqual({ status: 1, code: 'ledger-invalid' });
    return result.stderr;
  };
  const without = (path) => withEdit(path, () => undefined, refusal);
  expect(await without(join(source, 'ledger/trail/80'))).toContain('ledger/trail/80 is missing');
  expect(jsonIn(dir, 'ledger/head').height).toBe(3);
  expect(existsSync(join(dir, 'ledger/snapshot'))).toBe(false);
  expect(await mirror(cluster, source, dir)).toEqual({ height: 135 });
  expect(await cluster.json('ledger', 'verify', dir)).toMatchObject({ height: 135 });

  expect(await without(join(dir, 'ledger/125'))).toContain(`${dir}: entry 125 is missing`);
});

test('a mirror in a bucket has text checkpoints, and deletes old entries', async () => {
  const { cluster, logs, growTo } = await witnessWith(50);
  const s3 = await startS3(cluster.ports.take());
  onTestFinished(() => s3.stop());
  const url = `${s3.url}/mirror`;
  const places = ['--from', cluster.path('node-1'), '--to', 's3://mirror', '--endpoint', s3.url];
  const update = () => quorateJson(['mirror', ...places], { env: s3Credentials });
  await update();
  expect((await fetch(`${url}/ledger/4`)).status).toBe(200);
  await growTo(90);
  await update();
  expect((await fetch(`${url}/ledger/4`)).status).toBe(404);
  const { headers } = await fetch(`${url}/${logs[0].originHash}/checkpoint`);
  expect(headers.get('content-type')).toBe('text/plain; charset=utf-8');
  expect(headers.get('cache-control')).toBe('public, max-age=5');
  expect(await cluster.json('ledger', 'verify', url)).toMatchObject({ replayedFrom: 82 });
});
