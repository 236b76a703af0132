import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { concernCodes } from '../../packages/node/src/monitoring/status.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { isFullRun } from '../support/schemes.js';

const log = new TestLog('health');
let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.create('shamir');
  cluster.environmentOf = (name) => ({
    NODE_OPTIONS: `--import ${new URL('../support/troubles.mjs', import.meta.url)}`,
    QUORATE_TEST_TROUBLES: cluster.path(name),
  });
  await cluster.start(...cluster.members);
  await cluster.addNamespace('log');
});
afterAll(() => cluster.destroy());

const get = (node, path) => fetch(cluster.card(node).httpUrl + path);
const metricsOf = async (node) => (await get(node, '/metrics')).text();
const concernsOf = async (node) => (await cluster.get(node, '/status')).concerns;
const allConcerns = async () => (await Promise.all(cluster.members.map(concernsOf))).flat();

/** The health check, the status, the metrics, the log and the command must all tell of it. */
async function expectProblem(node, code, subject, text) {
  const concern = { code, severity: 'problem', subject, message: expect.stringMatching(text) };
  await expect.poll(() => concernsOf(node)).toContainEqual(concern);
  const health = await get(node, '/healthz');
  expect(health.status).toBe(503);
  expect((await health.json()).problems).toContainEqual(concern.message);
  const labels = `code="${code}",subject="${subject ?? ''}"`;
  expect(await metricsOf(node)).toContain(`quorate_concern{${labels}} 2\n`);
  expect(await metricsOf(node)).toContain('quorate_healthy 0\n');
  const { stdout } = await cluster.run('status', '--via', 'node-1');
  expect(stdout).toMatch(new RegExp(`^problem \\[${code}\\]: .*\\(from .*${node}`, 'm'));
  const line = expect.objectContaining({ concern: code, subject, msg: concern.message });
  await expect.poll(() => cluster.process(node).log).toContainEqual(line);
}

test('a sound quorum has no concern', async () => {
  await expect.poll(allConcerns).toEqual([]);
  const { members } = await cluster.json('status');
  expect(members.map(({ concerns }) => concerns)).toEqual([[], [], [], []]);
});

test('a node whose sync hangs is unhealthy, and says why', async () => {
  writeFileSync(cluster.path('node-2', 'stalled-disk'), '');
  await cluster.submit('log', log.next(), 'node-1');
  await expectProblem('node-2', 'write-stalled', null, /has not finished in \d+ s/);
  await expect
    .poll(() => concernsOf('node-1'))
    .toMatchObject([{ severity: 'warning', subject: 'node-2' }]);

  rmSync(cluster.path('node-2', 'stalled-disk'));
  await expect.poll(allConcerns).toEqual([]);
  expect(await cluster.get('node-2', '/namespaces/log/audits/1')).toMatchObject({ epoch: 1 });
});

test('a node that cannot spool a proof is unhealthy until it can', async () => {
  rmSync(cluster.path('node-2', 'spool'), { recursive: true });
  const large = log.next(4000);
  await expect(cluster.submit('log', large, 'node-2')).rejects.toMatchObject({
    code: 'proof-unavailable',
  });
  await expectProblem('node-2', 'checks-failing', 'spool', /spool: no such file or folder/);
  mkdirSync(cluster.path('node-2', 'spool'));
  await cluster.submit('log', large, 'node-2');
  await expect.poll(allConcerns).toEqual([]);
});

test('fast clocks are named before any request is made', async () => {
  const setClock = (node, ms) => writeFileSync(cluster.path(node, 'clock-ahead-ms'), `${ms}`);
  setClock('node-4', 300_000);
  await expect
    .poll(() => concernsOf('node-1'))
    .toMatchObject([{ code: 'clock-skew', severity: 'warning', subject: 'node-4' }]);
  expect((await get('node-1', '/healthz')).status).toBe(200);
  expect((await get('node-4', '/healthz')).status).toBe(503);

  setClock('node-3', 300_000);
  await expectProblem('node-1', 'clock-skew', 'node-3', /node-3 is (29\d|30\d) s ahead of/);
  await expectProblem('node-4', 'clock-skew', 'node-2', /node-2 is (29\d|30\d) s behind/);
  expect(await metricsOf('node-1')).toMatch(/clock_ahead_seconds\{member="node-4"\} (29|30)\d/);

  for (const node of ['node-3', 'node-4']) setClock(node, 0);
  if (isFullRun) await expect.poll(allConcerns).toEqual([]);
});

test('what a library throws outside any promise is counted, and quoted nowhere', async () => {
  writeFileSync(cluster.path('node-1', 'throwing-library'), '');
  await expect.poll(() => metricsOf('node-1')).toContain('quorate_internal_errors_total 1\n');
  await cluster.submit('log', log.next(), 'node-1');
  const lines = cluster.process('node-1').log;
  expect(lines).toContainEqual(expect.objectContaining({ level: 50, error: 'TypeError' }));
  expect(JSON.stringify(lines)).not.toContain('a secret');
});

test.runIf(isFullRun)('a node whose sync hangs still ends when it is told to', async () => {
  writeFileSync(cluster.path('node-2', 'stalled-disk'), '');
  await cluster.submit('log', log.next(), 'node-1');
  await expect.poll(() => concernsOf('node-2')).not.toEqual([]);
  await cluster.process('node-2').stop('SIGTERM');
  expect(cluster.process('node-2').child.signalCode).toBe('SIGKILL');
});

test('the runbook has every concern and every alert, and the alerts name real concerns', () => {
  const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
  const [runbook, alerts] = [read('docs/runbook.md'), read('deploy/alerts.yml')];
  for (const code of concernCodes) expect(runbook).toContain(`| \`${code}\` |`);
  const names = [...alerts.matchAll(/alert: (\w+)/g)].map(([, name]) => name);
  expect([...runbook.matchAll(/^## (Quorate\w+)/gm)].map(([, name]) => name).sort()).toEqual(
    [...new Set(names)].sort(),
  );
  const watched = [...alerts.matchAll(/quorate:concern\{code="([\w-]+)"/g)].map(([, code]) => code);
  expect(watched).not.toEqual([]);
  expect(concernCodes).toEqual(expect.arrayContaining(watched));
});
