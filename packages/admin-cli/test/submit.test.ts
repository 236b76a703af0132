import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { limits } from '@quorate/protocol';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { quorateProcess, scratchDir, spawnQuorate } from '../../../test/support/cli.js';
import { Cluster } from '../../../test/support/cluster.js';
import { seededRandom, TestLog, writeBlob } from '../../../test/support/logs.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start('shamir');
});
afterAll(() => cluster.destroy());

const upTo = (last) => Array.from({ length: last }, (_, at) => at + 1);
const epochsOf = (attestations) => attestations.map(({ epoch }) => epoch);
const latestOf = async (name) =>
  (await cluster.get('node-1', `/namespaces/${name}`)).last_verified_epoch;

/** All folders hold the same history, up to the epoch at which one forks. */
function folderOf(length, forkAt = Infinity) {
  const dir = scratchDir();
  const log = new TestLog('backlog');
  const rival = seededRandom('rival');
  const paths = upTo(length).map((epoch) =>
    writeBlob(dir, log.next(1, epoch < forkAt ? undefined : rival)),
  );
  return { dir, paths };
}

async function errorOf(...args) {
  const { stdout } = await cluster.run('submit', ...args, '--via', 'node-1', '--json');
  return JSON.parse(stdout).error;
}

test('prints signed epochs again without reading their proofs, and signs the rest', async () => {
  await cluster.addNamespace('again');
  const first = await cluster.json('submit', 'again', folderOf(60).dir);
  const { dir, paths } = folderOf(63);
  // Whoever read one of these sparse files would refuse it as too large.
  for (const path of paths.slice(0, 60)) truncateSync(path, limits.proofBytesMax + 1);

  const lines = (await cluster.run('submit', 'again', dir)).stdout.trimEnd().split('\n');
  const outcomes = lines.map(
    (line) => /^Epoch (\d+ .+): [\da-f]{64} \(node-\d(, node-\d){2,3}\)$/.exec(line)?.[1] ?? line,
  );
  expect(outcomes).toEqual([
    ...upTo(63).map((epoch) => `${epoch} ${epoch <= 60 ? 'was signed already' : 'signed'}`),
    '63 epochs of again attested.',
  ]);
  const all = await cluster.json('submit', 'again', dir);
  expect(epochsOf(all)).toEqual(upTo(63));
  expect(all.slice(0, 60)).toEqual(first);
});

test('refuses a fork where it starts, and makes evidence of that epoch alone', async () => {
  await cluster.addNamespace('forked');
  await cluster.json('submit', 'forked', folderOf(12).dir);
  expect(await errorOf('forked', folderOf(20, 5).dir)).toMatchObject({
    code: 'fork',
    message: expect.stringMatching(/^Epoch 5 of .* 4 of 20 epochs, up to epoch 4\.$/),
  });
  const evidence = async () => (await cluster.get('node-1', '/evidence')).evidence;
  await expect.poll(evidence).toMatchObject([{ kind: 'publisher-fork' }]);
  const metrics = await (await fetch(`${cluster.card('node-1').httpUrl}/metrics`)).text();
  expect(metrics).toContain('quorate_refusals_total{code="fork"} 1\n');
});

test('stops at a bad proof, and reports it and not the gaps behind it', async () => {
  await cluster.addNamespace('spoiled');
  const { dir, paths } = folderOf(30);
  writeFileSync(paths[9], 'no proof');
  expect(await errorOf('spoiled', dir)).toMatchObject({
    code: 'proof-malformed',
    message: expect.stringContaining('9 of 30 epochs, up to epoch 9.'),
  });
  expect(await latestOf('spoiled')).toBe(9);
});

test('two commands with one key share its calls at one member', async () => {
  const { dir } = folderOf(120);
  const names = ['left', 'right'];
  for (const name of names) await cluster.addNamespace(name);
  const flags = ['--admin', cluster.path('admin'), '--via', 'node-1', '--timeout', '90', '--json'];
  const results = await Promise.all(
    names.map((name) => quorateProcess(['submit', name, dir, ...flags])),
  );
  for (const { status, stdout, stderr } of results) {
    expect(status, stderr).toBe(0);
    expect(epochsOf(JSON.parse(stdout))).toEqual(upTo(120));
  }
});

test('goes on at another member when its own is killed in the middle', async () => {
  await cluster.addNamespace('orphaned');
  const length = 2 * limits.epochsAheadMax;
  const child = spawnQuorate([
    'submit',
    'orphaned',
    folderOf(length).dir,
    '--admin',
    cluster.path('admin'),
  ]);
  const closed = once(child, 'close');
  let stdout = '';
  child.stdout.on('data', (data) => {
    stdout += data;
  });
  // Paused with a window in flight, it cannot finish before the kill.
  await once(child.stdout, 'data');
  child.kill('SIGSTOP');
  try {
    await expect.poll(() => latestOf('orphaned')).toBeGreaterThan(0);
    const { entry } = await cluster.get('node-1', '/namespaces/orphaned/commits/1');
    await cluster.kill(entry.proposer);
  } finally {
    child.kill('SIGCONT');
  }

  expect((await closed)[0]).toBe(0);
  const signed = [...stdout.matchAll(/^Epoch (\d+) signed:/gm)].map(([, epoch]) => Number(epoch));
  expect(signed).toEqual(upTo(length));
});

test('without a quorum, ends at the timeout and names who is missing', async () => {
  const running = cluster.members.filter((name) => cluster.process(name).isRunning);
  await cluster.addNamespace('stalled');
  await cluster.kill(...running.slice(2));
  const { status, stdout } = await cluster.run(
    'submit',
    'stalled',
    folderOf(20).dir,
    '--timeout',
    '0.5',
    '--json',
  );
  expect(status).toBe(3);
  const culprits = cluster.members.filter((name) => !cluster.process(name).isRunning);
  expect(JSON.parse(stdout).error).toMatchObject({ code: 'no-quorum', culprits });
});
