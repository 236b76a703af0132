// How soon a newcomer to a long ledger is of use. Linux only.
import { ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Decision, limits } from '@quorate/protocol';
import { buildDir } from '../../test/support/cli.js';
import { Cluster } from '../../test/support/cluster.js';
import { TestLog as Directory } from '../../test/support/logs.js';
import { longNamespace, writeLongLedger } from '../../test/support/long-ledger.js';
import { memoryMiB } from '../../test/support/memory.js';
import { TestLog } from '../../test/support/tlog.js';
import { figure, printTable } from './measure.js';

interface Case {
  snapshots: number;
  logs?: number;
}

const cases: Record<string, Case> = {
  'akd-1000': { snapshots: 0 },
  // The longest ledger that a newcomer still checks from the genesis.
  'akd-2000': { snapshots: 1 },
  'akd-10000': { snapshots: 9 },
  'akd-100000': { snapshots: 99 },
  'witness-10000': { snapshots: 9, logs: 4000 },
  'witness-100000': { snapshots: 99, logs: 4000 },
};

/** With the two entries of the roster change, one more would bring a snapshot and leave no tail. */
const tailEntries = limits.snapshotEntries - 3;
const fetchMsMax = 600_000;

/** Starts four members, and returns the height of their ledger. */
async function prepare(cluster: Cluster, { snapshots, logs: length }: Case): Promise<number> {
  const height = snapshots * (limits.snapshotEntries + 1) + tailEntries;
  const logs = length ? Array.from({ length }, (_, at) => new TestLog(`example.org/${at}`)) : [];
  await writeLongLedger(cluster, height - 1, 1, { logs, ageMs: 0 });
  await cluster.start(...cluster.members);
  // The long namespace has no real tree, so no epoch can follow in it.
  await cluster.addNamespace('next');
  const head = await cluster.get<{ snapshotHeight?: number }>('node-1', '/ledger/head');
  ok(height - (head?.snapshotHeight ?? 0) === tailEntries, 'the tail is as long as it can be');
  return height;
}

/** Four of five members must sign, so with an old one stopped, the newcomer has to. */
async function signWithNewcomer(cluster: Cluster): Promise<void> {
  await cluster.kill('node-4');
  await cluster.submit('next', new Directory('next').next(), 'node-1');
  const decision = await cluster.get<Decision>('node-1', '/namespaces/next/commits/1');
  ok(
    decision?.commits.some(({ member }) => member === 'newcomer'),
    'the newcomer has voted',
  );
}

/** Resolves when the newcomer serves the oldest attestation, which is the last that it fetches. */
async function fetchHistory(cluster: Cluster): Promise<void> {
  const url = `${cluster.card('newcomer').httpUrl}/namespaces/${longNamespace}/audits/1`;
  const signal = AbortSignal.timeout(fetchMsMax);
  while (!(await fetch(url, { method: 'HEAD', signal })).ok) await sleep(100);
}

async function measure(cluster: Cluster, one: Case): Promise<(string | number)[]> {
  const height = await prepare(cluster, one);
  await cluster.makeNewcomer('newcomer');
  await cluster.start('newcomer');
  const { child, log } = cluster.process('newcomer');
  const startedAt = performance.now();
  const elapsed = (): string => figure((performance.now() - startedAt) / 1000, 1, ' s');
  const peak = (): string => `${memoryMiB(child.pid).peak} MiB`;

  await cluster.commandOf(buildDir).json('member', 'add', cluster.path('newcomer', 'card.json'));
  const enrolled = elapsed();
  await signWithNewcomer(cluster);
  const [voted, peakAtVote] = [elapsed(), peak()];
  await fetchHistory(cluster);
  const hasJumped = log.some(({ msg }) => msg === 'started from a snapshot');
  return [height, enrolled, voted, hasJumped ? elapsed() : '-', peakAtVote, peak()];
}

export async function benchCatchUp(chosen: RegExp): Promise<void> {
  const times = ['Enrolled', 'Has voted', 'Has all older entries'];
  const rows: (string | number)[][] = [
    ['Row', 'Entries', ...times, 'Peak memory by the vote', 'By the end'],
  ];
  for (const [name, one] of Object.entries(cases)) {
    if (!chosen.test(name)) continue;
    const cluster = await Cluster.create('shamir');
    rows.push([name, ...(await measure(cluster, one).finally(() => cluster.destroy()))]);
  }
  const title = [
    'A fifth member joins. Each time counts from the start of the process "quorate member add".',
    'It has voted once an epoch is signed with its commit, while an old member is stopped.',
    `${tailEntries} entries follow the last snapshot. A dash means that it checked all entries before it voted.`,
    "Of a witness's entries, nine in ten are checkpoints of 4,000 logs, and none is old enough to drop.",
  ];
  printTable(title.join('\n'), rows);
}
