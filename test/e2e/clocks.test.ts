// Every clock is a year fast for one epoch, and is then corrected.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { ServerProcess } from '../support/node-process.js';

const yearMs = 365 * 86_400_000;
const aheadOf = ({ timestamp }) => timestamp - Date.now();

async function startQuorum(rules) {
  const cluster = await Cluster.create('shamir', 4, rules);
  onTestFinished(() => cluster.destroy());
  cluster.environmentOf = () => ({
    NODE_OPTIONS: `--import ${new URL('../support/troubles.mjs', import.meta.url)}`,
    QUORATE_TEST_TROUBLES: cluster.dir,
  });
  await cluster.start(...cluster.members);
  await cluster.addNamespace('log');
  return cluster;
}

async function withFastClocks(cluster, work) {
  const areFast = async () => {
    const statuses = await Promise.all(cluster.members.map((name) => cluster.get(name, '/status')));
    return statuses.map(({ now }) => now - Date.now() > yearMs / 2);
  };
  writeFileSync(cluster.path('clock-ahead-ms'), `${yearMs}`);
  await expect.poll(areFast).toEqual([true, true, true, true]);
  const result = await work();
  rmSync(cluster.path('clock-ahead-ms'));
  await expect.poll(areFast).toEqual([false, false, false, false]);
  return result;
}

const concernsOf = async (cluster) => (await cluster.get('node-1', '/status')).concerns;

test('admins can act, the next attestation has the real time, and it is no evidence', async () => {
  const [cluster, log] = [await startQuorum(), new TestLog('clocks')];
  const early = await withFastClocks(cluster, () => cluster.submit('log', log.next(), 'node-1'));
  expect(aheadOf(early)).toBeGreaterThan(yearMs / 2);
  await expect.poll(() => concernsOf(cluster)).toMatchObject([{ code: 'ledger-dated-ahead' }]);

  expect(await cluster.run('reshard')).toMatchObject({ status: 0, stderr: '' });
  const attestation = await cluster.submit('log', log.next(), 'node-1');
  expect(Math.abs(aheadOf(attestation))).toBeLessThan(600_000);
  await expect.poll(() => concernsOf(cluster)).toEqual([]);
  const { httpUrl } = cluster.card('node-1');
  const report = { method: 'POST', body: JSON.stringify(attestation) };
  const answer = await fetch(`${httpUrl}/namespaces/log/reports`, report);
  expect(await answer.json()).toEqual({ outcome: 'consistent' });
  expect(await cluster.json('ledger', 'verify', httpUrl)).toMatchObject({ valid: true });
});

test('under the first rules admins can act too, and an upgrade sets the date back', async () => {
  const [cluster, log] = [await startQuorum(1), new TestLog('clocks')];
  await withFastClocks(cluster, () => cluster.submit('log', log.next(), 'node-1'));
  const resharded = await cluster.run('reshard', '--via', 'node-1');
  expect(resharded).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('quorate upgrade'),
  });
  expect(aheadOf(await cluster.submit('log', log.next()))).toBeGreaterThan(yearMs / 2);
  expect((await cluster.run('rotate-key')).stderr).toMatch(/timestamp-invalid.*quorate upgrade/);
  await expect(cluster.addNamespace('other')).rejects.toThrow('Run "quorate upgrade"');

  expect(await cluster.json('upgrade')).toMatchObject({ rules: 2 });
  expect(Math.abs(aheadOf(await cluster.submit('log', log.next())))).toBeLessThan(600_000);
});

test('a directory whose root is dated ahead replaces it at its next heartbeat', async () => {
  const cluster = await startQuorum();
  const [dir, port] = [cluster.path('keys'), cluster.ports.take()];
  const making = ['directory', 'init', 'keys', '--dir', dir, '--port', `${port}`];
  const { directoryKey } = await cluster.json(...making, '--quorum', cluster.path('quorum.json'));
  await cluster.json('namespace', 'add', 'keys', '--publisher-key', directoryKey);
  const settings = JSON.parse(readFileSync(`${dir}/directory.json`, 'utf8'));
  const hasty = { ...settings, epochSeconds: 0.1, heartbeatSeconds: 1 };
  writeFileSync(`${dir}/directory.json`, JSON.stringify(hasty));
  const directory = new ServerProcess(['directory', 'serve', '--dir', dir]);
  onTestFinished(() => directory.stop());
  await directory.ready;

  const aheadMs = async () => {
    const { signedAt } = await (await fetch(`http://127.0.0.1:${port}/status`)).json();
    return signedAt - Date.now();
  };
  await withFastClocks(cluster, () => expect.poll(aheadMs).toBeGreaterThan(yearMs / 2));
  await expect.poll(aheadMs).toBeLessThan(600_000);
});
