import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { createKeyFolder, keyFolderPaths, writeQuorumFile } from '@quorate/host/identity';
import { scratchDir, spawnQuorate } from '../../test/support/cli.js';
import type { Cluster } from '../../test/support/cluster.js';
import { TestLog, writeBlob } from '../../test/support/logs.js';
import { type Build, dirOf } from './builds.js';
import { type DistantQuorum, type Tally, tallied } from './distant-quorum.js';
import { leavesPerEpoch } from './lone-epochs.js';
import { elapsedMs } from './measure.js';
import type { Publisher } from './publishers.js';

/** A backlog that takes longer is stopped, and the epochs signed until then are counted. */
export const backlogMsMax = 60_000;
export const manyLogs = 64;

/** In each log. The released commit would need many minutes for the longer ones. */
const lengths = {
  'one-log': { released: 60, checkout: 3000 },
  'many-logs': { released: 2, checkout: 48 },
} as const;

export type Shape = keyof typeof lengths;

const buckets = new Map<number, string>();

function bucketOf(epochs: number): string {
  const known = buckets.get(epochs);
  if (known) return known;
  const bucket = scratchDir();
  const log = new TestLog('bench');
  for (let epoch = 0; epoch < epochs; epoch++) writeBlob(bucket, log.next(leavesPerEpoch));
  buckets.set(epochs, bucket);
  return bucket;
}

/** A failure is shown and the benchmark goes on: the tally says how far the child got. */
async function runOut(child: ChildProcess): Promise<void> {
  child.stdout?.resume();
  let stderr = '';
  child.stderr?.on('data', (data: Buffer) => {
    stderr += data.toString();
  });
  const timer = setTimeout(() => child.kill('SIGKILL'), backlogMsMax);
  const [status] = await once(child, 'close');
  clearTimeout(timer);
  if (status) console.error(`A backlog ended early: ${stderr}`);
}

/** Returns what starts the timed work. */
async function setUpOneLog(
  cluster: Cluster,
  build: Build,
  bucket: string,
): Promise<() => ChildProcess> {
  await cluster.addNamespace('log');
  const args = ['submit', 'log', bucket, '--via', 'node-1', '--admin', cluster.path('admin')];
  return () => spawnQuorate(args, { build: dirOf(build) });
}

async function setUpManyLogs(cluster: Cluster, bucket: string): Promise<() => ChildProcess> {
  const { members, admin } = cluster;
  const publishers: Publisher[] = [];
  for (let index = 0; index < manyLogs; index++) {
    const name = `log-${index}`;
    const keyFolder = cluster.path(name);
    const { signer } = await createKeyFolder(keyFolder, undefined);
    await writeQuorumFile(keyFolderPaths(keyFolder).quorum, admin.lineage);
    await cluster.addNamespace(name, signer.publicKey);
    publishers.push({ name, keyFolder, via: members[index % members.length] ?? '' });
  }
  const program = fileURLToPath(new URL('./publishers.ts', import.meta.url));
  const child = fork(program, [bucket, JSON.stringify(publishers)], { silent: true });
  await new Promise((resolve, reject) => {
    child.once('message', resolve);
    child.once('exit', () => reject(new Error('The publishers could not connect.')));
  });
  return () => {
    child.send('start');
    return child;
  };
}

export async function timeBacklog(
  quorum: DistantQuorum,
  build: Build,
  shape: Shape,
  roundTripMs: number,
): Promise<{ perSecond: number; tally: Tally }> {
  const bucket = bucketOf(lengths[shape][build]);
  const start = await (shape === 'one-log'
    ? setUpOneLog(quorum.cluster, build, bucket)
    : setUpManyLogs(quorum.cluster, bucket));
  const { result: ms, tally } = await tallied(quorum, roundTripMs, () =>
    elapsedMs(() => runOut(start())),
  );
  return { perSecond: (1000 * tally.epochs) / ms, tally };
}
