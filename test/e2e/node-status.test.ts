// `quorate status --dir`. The tests share a cluster, and each goes on from the last.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { failureOf, quorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.create('shamir');
});
afterAll(() => cluster.destroy());

const statusOf = (name, ...flags) => cluster.run('status', '--dir', cluster.path(name), ...flags);
const exitsWith = (name, code) => expect.poll(async () => (await statusOf(name)).status).toBe(code);

test('a stopped node is said to be so, with the address that was tried', async () => {
  const result = await statusOf('node-1');
  expect(failureOf(result)).toEqual({ status: 3, code: 'unreachable' });
  expect(result.stderr).toContain('not running');
  expect(result.stderr).toContain(cluster.card('node-1').url);
});

test('a node is asked where it listens, with no HTTP port and no card', async () => {
  const path = cluster.path('node-1', 'config.json');
  const listen = { host: '127.0.0.1', port: cluster.ports.take() };
  const config = { ...JSON.parse(readFileSync(path, 'utf8')), listen, http: null };
  writeFileSync(path, JSON.stringify(config));
  renameSync(cluster.path('node-1', 'card.json'), cluster.path('card.json'));
  await cluster.start('node-1');

  const result = await statusOf('node-1');
  expect(result.status).toBe(3);
  expect(result.stdout).toContain('problem [no-quorum]');
  expect(result.stdout).toMatch(/^node-2 +unreachable/m);
});

test('a healthy node shows itself, the members and the namespaces', async () => {
  await cluster.start('node-2', 'node-3', 'node-4');
  await cluster.addNamespace('log');
  await expect.poll(async () => (await statusOf('node-2')).stdout).toMatch(/^log +enabled +0 /m);
  await exitsWith('node-2', 0);

  const asAdmin = await quorate(['status', '--admin', cluster.path('node-2'), '--json']);
  expect(JSON.parse(asAdmin.stdout)).toMatchObject({
    healthy: true,
    member: 'node-2',
    identityKey: cluster.card('node-2').identityKey,
    height: 1,
    problems: [],
    members: cluster.members.map((name) => ({ name })),
  });
});

test("a node's folder cannot stand in for an admin's in a change", async () => {
  const result = await quorate(['reshard', '--admin', cluster.path('node-2')]);
  expect(failureOf(result)).toEqual({ status: 1, code: 'unauthorized' });
  expect(result.stderr).toContain("admin's");
});

test('a node with a problem of its own exits with 1', async () => {
  await cluster.kill('node-4');
  renameSync(cluster.path('node-4', 'shards.json'), cluster.path('shards.json'));
  await cluster.json('repair', '--dir', cluster.path('node-4'));
  await cluster.start('node-4');
  await exitsWith('node-4', 1);
  expect((await statusOf('node-4')).stdout).toContain('problem [no-shard]');
});

test('a newcomer is told what it waits for', async () => {
  await cluster.makeNewcomer('new');
  await cluster.start('new');
  const result = await statusOf('new');
  expect(result.status).toBe(1);
  expect(result.stdout).toContain('quorate member add');
});

test('a folder without a quorum is told to join one', async () => {
  const url = `wss://127.0.0.1:${cluster.ports.take()}`;
  await cluster.json('identity', '--dir', cluster.path('lone'), '--name', 'lone', '--url', url);
  const result = await statusOf('lone');
  expect(failureOf(result)).toEqual({ status: 3, code: 'no-quorum' });
  expect(result.stderr).toContain('quorate join');
});
