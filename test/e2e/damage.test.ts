import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { Dice } from '../simulation/world/dice.js';
import { buildDir, environmentWith, failureOf, quorateProcess } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { chooseDamage, inflict, storeFilesIn, withFlippedBit } from '../support/damage.js';
import { DamageTrials, places, victim } from '../support/damage-trials.js';

let cluster: Cluster;
let trials: DamageTrials;
beforeAll(async () => {
  cluster = await Cluster.create('shamir');
  trials = new DamageTrials(cluster);
  await trials.prepare();
});
afterEach(() => cluster.kill(victim));
afterAll(() => cluster.destroy());

const concerns = async (node = victim) =>
  (await cluster.get(node, '/status')).concerns.map(({ code }) => code);
const copiesIn = (dir) => readdirSync(dir).filter((name) => name.startsWith('ledger.'));

/** Returns the victim's folder. */
function withFlippedLog() {
  const dir = trials.reset();
  const log = storeFilesIn(dir).find((name) => name.endsWith('.log'));
  inflict(dir, { contents: { [log]: withFlippedBit(readFileSync(join(dir, log)), 9000) } });
  return dir;
}

test('the trials can tell: a whole folder from before the vote does vote twice', async () => {
  trials.reset(trials.donors['just before the vote']);
  expect(await trials.observe()).toBe('votes twice');
});

test(`damaged at ${places} random places, a node heals, and never votes twice`, async () => {
  const dice = new Dice(12);
  const outcomes = {};
  for (let place = 0; place < places; place++) {
    const damage = chooseDamage(dice, trials.intact, trials.donors);
    const outcome = await trials.try(damage);
    expect(outcome, damage.description).not.toBe('votes twice');
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
  console.info(outcomes);
  expect(outcomes.healed).toBeGreaterThanOrEqual(0.6 * places);
}, 1_800_000);

test('a `ledger` folder from before the vote is noticed', async () => {
  const dir = trials.reset();
  rmSync(join(dir, 'ledger'), { recursive: true });
  cpSync(join(trials.donors['just before the vote'], 'ledger'), join(dir, 'ledger'), {
    recursive: true,
  });
  expect(await trials.observe()).toBe('healed');
});

test('a log and a vote file that are both emptied do not pass for a node that never voted', async () => {
  const log = storeFilesIn(trials.intact).find((name) => name.endsWith('.log'));
  const contents = { [log]: Buffer.alloc(0), 'votes.json': Buffer.alloc(0) };
  expect(await trials.try({ description: 'both are emptied', contents })).toBe('abstains');
});

test('a backup reports damage and leaves it; the node keeps the damaged files, and says so', async () => {
  const dir = withFlippedLog();
  const backup = await cluster.run('backup', '--dir', dir, '--out', cluster.path('backup'));
  expect(failureOf(backup)).toEqual({ status: 2, code: 'folder-damaged' });
  expect(backup.stderr).toMatch(/\.log fails a checksum at byte \d+\. Start the node/);
  expect(copiesIn(dir)).toEqual([]);

  expect(await trials.observe()).toBe('healed');
  expect(await concerns()).toContain('store-rebuilt');
  const [copy, ...others] = copiesIn(dir);
  expect(others).toEqual([]);
  expect(readdirSync(join(dir, copy))).toContain('CURRENT');
  rmSync(join(dir, copy), { recursive: true });
  await expect.poll(concerns).not.toContain('store-rebuilt');
});

test('a disk that keeps damaging the store stops the node', async () => {
  const dir = withFlippedLog();
  for (const copy of [1, 2, 3]) writeFileSync(join(dir, `ledger.damaged-${copy}`), '');
  const result = await quorateProcess(['node', '--dir', dir]);
  expect(failureOf(result)).toEqual({ status: 2, code: 'folder-damaged' });
  expect(result.stderr).toContain('is damaged again');
});

test('an entry that is altered under a sound checksum is found while the node runs', async () => {
  const dir = trials.reset();
  const level = new Level(join(dir, 'ledger'));
  const key = 'decision/0000000000000003';
  await level.put(key, (await level.get(key)).replace(/"timestamp":\d/, '"timestamp":9'));
  await level.close();
  await cluster.start(victim);
  const said = () => cluster.process(victim).log.map(({ msg }) => msg);
  await expect.poll(() => said().filter((line) => line === 'ready')).toHaveLength(2);
  expect(said().join()).toContain('entry 3 is altered');
  const honest = await cluster.get('node-2', '/ledger/3');
  await expect.poll(() => cluster.get(victim, '/ledger/3')).toEqual(honest);
});

test('a crash between the two renames of a rebuild loses nothing', async () => {
  const dir = trials.reset();
  renameSync(join(dir, 'ledger'), join(dir, 'ledger.new'));
  expect(await trials.observe()).toBe('unharmed');
});

test.skipIf(process.platform === 'win32')(
  'a node that cannot write says so, asks to be restarted, and then comes back whole',
  async () => {
    const dir = trials.reset();
    const node = [process.execPath, join(buildDir, 'quorate.js'), 'node', '--dir', dir];
    const result = spawnSync('sh', ['-c', 'ulimit -f 0; exec "$@"', 'sh', ...node], {
      encoding: 'utf8',
      env: environmentWith({}),
    });
    expect(failureOf(result)).toEqual({ status: 1, code: 'store-failed' });
    expect(result.stderr).toMatch(/too large/i);
    expect(result.stderr).not.toContain('repair');
    expect(await trials.observe()).toBe('unharmed');
  },
);

// Last, since the quorum moves on.
test('a node that lost its votes says so, and votes again after two entries or on demand', async () => {
  const dir = withFlippedLog();
  rmSync(join(dir, 'votes.json'));
  expect(await trials.observe()).toBe('abstains');
  // With node-4 down, the others cannot do without it, and must not look healthy.
  await expect.poll(() => concerns('node-2')).toContain('no-quorum');
  await cluster.kill(victim);

  const abstaining = cluster.path('abstaining');
  cpSync(dir, abstaining, { recursive: true });
  const repair = ['repair', '--dir', dir, '--resume-voting'];
  expect(await cluster.json(...repair)).toEqual({ made: [], resumed: true });
  await cluster.start(victim);
  await cluster.submit('log', trials.log.next(1), victim);
  await cluster.kill(victim);

  trials.reset(abstaining);
  await cluster.start(victim, 'node-4');
  await expect.poll(concerns).toContain('votes-lost');
  await cluster.submit('log', trials.log.next(1), 'node-2');
  await expect.poll(concerns).not.toContain('votes-lost');
  await cluster.kill('node-4');
  await cluster.submit('log', trials.log.next(1), victim);
});
