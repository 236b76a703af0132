import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Level } from 'level';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { longNamespace, writeLongLedger } from '../support/long-ledger.js';
import { addCheckpoint, TestLog, verifyCosignature } from '../support/tlog.js';

const logs = Array.from({ length: 70 }, (_, index) => new TestLog(`example.org/${index}`));
/** Just short of the fourth snapshot. */
const written = 3995;
let cluster: Cluster;
let vkey: string;

const headOf = (name) => cluster.get(name, '/ledger/head');
const statusAt = async (name, path) => (await fetch(cluster.card(name).httpUrl + path)).status;
const concernsOf = async (name) =>
  (await cluster.get(name, '/status')).concerns.map(({ code }) => code);
const hasLogged = (name, message) => cluster.process(name).log.some(({ msg }) => msg === message);

async function cosign(log, via) {
  const body = log.append().request(log.size - 1);
  const url = cluster.card(via).httpUrl;
  let answer = await addCheckpoint(url, body);
  while (answer.status === 503) answer = await addCheckpoint(url, body);
  // After a 503, the checkpoint may have been cosigned all the same.
  if (answer.status === 409) answer = await addCheckpoint(url, log.request(log.size));
  expect(verifyCosignature(vkey, log.note(), answer.text), answer.text).toBeDefined();
}

async function expectWholeHistory(name) {
  await expect
    .poll(() => concernsOf(name).catch(() => undefined))
    .not.toContain('history-incomplete');
  for (const from of [0, 250]) {
    const path = `/namespaces/${longNamespace}/audits?from=${from}`;
    await expect
      .poll(() => cluster.get(name, path).catch(String))
      .toEqual(await cluster.get('node-1', path));
  }
  expect(await cluster.get(name, '/witness/logs')).toEqual(
    await cluster.get('node-1', '/witness/logs'),
  );
}

async function inStore(name, change) {
  const database = new Level(cluster.path(name, 'ledger'));
  await change(database).finally(() => database.close());
}

beforeAll(async () => {
  cluster = await Cluster.create('shamir');
  await writeLongLedger(cluster, written, 1, { logs });
  await cluster.start(...cluster.members);
  ({ vkey } = await cluster.get('node-1', '/witness'));
});
afterAll(() => cluster.destroy());

test('old checkpoints below the snapshot are dropped, and epochs and changes stay', async () => {
  const { snapshotHeight } = await headOf('node-1');
  await expect.poll(() => statusAt('node-1', `/ledger/${snapshotHeight - 1}`)).toBe(404);
  const kept = [1, 2, 3, 10, 2990, snapshotHeight, snapshotHeight + 1];
  for (const height of kept) expect(await statusAt('node-1', `/ledger/${height}`)).toBe(200);
  for (const height of [4, 1001]) expect(await statusAt('node-1', `/ledger/${height}`)).toBe(404);
  expect(await concernsOf('node-1')).toEqual([]);
});

test('the quorum takes the next snapshot by itself, and keeps recent checkpoints', async () => {
  await cluster.kill('node-4');
  for (const log of logs.slice(0, 12)) await cosign(log, 'node-2');
  await expect.poll(async () => (await headOf('node-1')).snapshotHeight).toBe(4004);
  await expect.poll(() => statusAt('node-1', `/ledger/${written}`)).toBe(404);
  expect(await statusAt('node-1', `/ledger/${written + 1}`)).toBe(200);
});

test('a member that needs dropped entries starts from the snapshot', async () => {
  await cluster.kill('node-1', 'node-2', 'node-3');
  for (const name of ['node-1', 'node-2', 'node-3']) {
    const path = cluster.path(name, 'config.json');
    const config = JSON.parse(readFileSync(path, 'utf8'));
    writeFileSync(path, JSON.stringify({ ...config, retention: { checkpointSeconds: 1 } }));
    await cluster.start(name);
    await expect.poll(() => statusAt(name, '/ledger/4003')).toBe(404);
  }
  await cluster.start('node-4');
  await expect.poll(() => headOf('node-4')).toEqual(await headOf('node-1'));
  expect(hasLogged('node-4', 'started from a snapshot')).toBe(true);
});

test('a newcomer starts from the snapshot, signs, and fetches the older attestations', async () => {
  await cluster.json('reshard');
  await cluster.makeNewcomer('newcomer');
  await cluster.start('newcomer');
  await cluster.json('member', 'add', cluster.path('newcomer', 'card.json'));
  expect(hasLogged('newcomer', 'started from a snapshot')).toBe(true);
  // Four of five are needed.
  await cluster.kill('node-2');
  await cosign(logs[0], 'newcomer');
  await cluster.start('node-2');
  await expectWholeHistory('newcomer');
});

test('a node that is still fetching calls no old epoch unknown, and goes on after a restart', async () => {
  await cluster.kill('node-3');
  rmSync(cluster.path('node-3', 'ledger'), { recursive: true });
  await cluster.json('repair', '--dir', cluster.path('node-3'));
  await cluster.start('node-3');
  const seen = new Set();
  const statusOfFirst = async () => {
    const status = await statusAt('node-3', `/namespaces/${longNamespace}/audits/1`);
    seen.add(status);
    return status;
  };
  await expect.poll(statusOfFirst, { interval: 5 }).toBe(200);
  expect(seen).toEqual(new Set([503, 200]));
  await cluster.kill('node-3');
  await cluster.start('node-3');
  await expectWholeHistory('node-3');
});

test.each([
  ['a head that is lost', (database) => database.del('state/head/3')],
  ['an altered snapshot', (database) => database.put('snapshot', '{}')],
  ['an old entry that is lost', (database) => database.del('decision/0000000000003990')],
])('a store with %s is rebuilt', async (_what, damage) => {
  await cluster.kill('node-4');
  await inStore('node-4', damage);
  await cluster.start('node-4');
  await expect.poll(() => concernsOf('node-4').catch(() => [])).toContain('store-rebuilt');
  // It cannot tell whether whoever opened its store has voted, so it sits out two ballots.
  await expect.poll(() => statusAt('node-4', '/ledger/head')).toBe(200);
  for (const via of ['node-1', 'node-1', 'node-1', 'node-4']) await cosign(logs[3], via);
  await expect.poll(() => headOf('node-4').catch(String)).toEqual(await headOf('node-1'));
  await expectWholeHistory('node-4');
  for (const { damagedCopy } of cluster.process('node-4').log) {
    if (damagedCopy) rmSync(damagedCopy, { recursive: true });
  }
});

test('a change that replaces every member hands over every attestation first', async () => {
  const founders = await Cluster.create('shamir');
  const heirs = ['ash', 'elm', 'fir', 'oak'];
  try {
    await writeLongLedger(founders, 2500);
    for (const name of heirs) await founders.makeNewcomer(name);
    await founders.start(...founders.members, ...heirs);
    const cards = heirs.flatMap((name) => ['--add', founders.path(name, 'card.json')]);
    await founders.json('member', 'change', ...cards, '--remove', founders.members.join(','));
    await founders.kill(...founders.members);
    for (const name of heirs) {
      expect(founders.process(name).log.map(({ msg }) => msg)).toContain('started from a snapshot');
      const first = await founders.get(name, `/namespaces/${longNamespace}/audits/1`);
      expect(first).toMatchObject({ epoch: 1 });
    }
  } finally {
    await founders.destroy();
  }
});
