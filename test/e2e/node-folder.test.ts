import { once } from 'node:events';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Level } from 'level';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { failureOf, quorate, quorateProcess, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.create('shamir');
});
afterAll(() => cluster.destroy());

function editJson(path, change) {
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...change }));
}

async function startDamaged(damage) {
  const dir = join(scratchDir(), 'node');
  cpSync(cluster.path('node-1'), dir, { recursive: true });
  await damage(dir);
  return { dir, ...(await quorateProcess(['node', '--dir', dir])) };
}

test('secrets are readable by their owner alone', () => {
  const modeOf = (...parts) => statSync(cluster.path(...parts)).mode & 0o777;
  expect(modeOf('node-1', 'identity.json')).toBe(0o600);
  expect(modeOf('node-1', 'shards.json')).toBe(0o600);
  expect(modeOf('admin', 'identity.json')).toBe(0o600);
});

test.each([
  ['ledger', 'quorate repair'],
  ['shards.json', 'quorate reshard'],
  ['quorum.json', 'quorate join'],
  ['identity.json', 'quorate member replace'],
])('a folder without %s names the part and the way out', async (part, remedy) => {
  const result = await startDamaged((dir) => rmSync(join(dir, part), { recursive: true }));
  expect(failureOf(result)).toEqual({ status: 2, code: 'folder-damaged' });
  expect(result.stderr).toContain(`${part} is missing`);
  expect(result.stderr).toContain(remedy);
  expect(readdirSync(result.dir)).not.toContain(part);
});

test.each([
  [
    'an empty folder for a store',
    (dir) => {
      rmSync(join(dir, 'ledger'), { recursive: true });
      mkdirSync(join(dir, 'ledger'));
    },
  ],
  ['a cut-off identity', (dir) => writeFileSync(join(dir, 'identity.json'), '{"format":')],
  [
    "another node's shard",
    (dir) => cpSync(cluster.path('node-2', 'shards.json'), join(dir, 'shards.json')),
  ],
  [
    "another node's ledger",
    (dir) => {
      rmSync(join(dir, 'ledger'), { recursive: true });
      cpSync(cluster.path('node-2', 'ledger'), join(dir, 'ledger'), { recursive: true });
    },
  ],
  [
    'an edited quorum file',
    (dir) => editJson(join(dir, 'quorum.json'), { publicKey: '0'.repeat(64) }),
  ],
])('a node with %s stops, and does not start afresh', async (_what, damage) => {
  expect(failureOf(await startDamaged(damage))).toEqual({ status: 2, code: 'folder-damaged' });
});

test.each([
  ['file', (dir) => editJson(join(dir, 'shards.json'), { version: 2 })],
  [
    'store',
    async (dir) => {
      const store = new Level(join(dir, 'ledger'), { valueEncoding: 'json' });
      await store.put('format', { version: 3 });
      await store.close();
    },
  ],
])('a %s from a newer release is refused', async (_what, damage) => {
  expect(failureOf(await startDamaged(damage))).toEqual({ status: 1, code: 'version-unsupported' });
});

test.each(['url', 'httpUrl'])('a taken port (%s) is named', async (field) => {
  const { port } = new URL(cluster.card('node-1')[field]);
  const squatter = createServer().listen(Number(port), '127.0.0.1');
  await once(squatter, 'listening');
  const result = await quorateProcess(['node', '--dir', cluster.path('node-1')]);
  squatter.close();
  expect(failureOf(result)).toEqual({ status: 1, code: 'port-unavailable' });
  expect(result.stderr).toContain(`127.0.0.1:${port}`);
});

test('a second process is refused the store, and the first runs on', async () => {
  await cluster.start('node-2');
  const second = await quorateProcess(['node', '--dir', cluster.path('node-2')]);
  expect(failureOf(second)).toEqual({ status: 1, code: 'store-locked' });
  expect((await cluster.get('node-2', '/info')).keys[0].public_key).toBe(cluster.publicKey);
});

test('init overwrites nothing, and refuses fewer than four members', async () => {
  const again = await quorate(['init', '--dir', cluster.dir]);
  expect(failureOf(again)).toEqual({ status: 2, code: 'folder-not-empty' });
  const dir = scratchDir();
  const three = await quorate(['init', '--dir', dir, '--nodes', '3']);
  expect(failureOf(three)).toEqual({ status: 1, code: 'roster-invalid' });
  expect(readdirSync(dir)).toEqual([]);
});
