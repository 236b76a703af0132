import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Scheme, schemes } from '@quorate/core/custody';
import { buildDir } from '../../test/support/cli.js';
import { Cluster } from '../../test/support/cluster.js';
import { TestLog } from '../../test/support/logs.js';
import { MemoryBucket } from '../../test/support/memory-bucket.js';
import { releasedBuildDir } from '../../test/upgrade/release.js';
import { elapsedMs, printTable } from './measure.js';

const answerMs = 100;
const runMsMax = 120_000;

async function untilSigned(cluster: Cluster, epoch: number): Promise<void> {
  const signal = AbortSignal.timeout(runMsMax);
  while (!(await cluster.get('node-1', `/namespaces/log/audits/${epoch}`))) {
    await sleep(50, undefined, { signal });
  }
}

/** Returns the epochs a second, and the requests that each member made for an epoch. */
async function follow(build: string, scheme: Scheme, epochs: number): Promise<string[]> {
  const bucket = new MemoryBucket();
  const log = new TestLog('bench');
  while (log.set.epoch < epochs) bucket.put(log.next(1));
  bucket.intercept = () => sleep(answerMs);
  const cluster = await Cluster.createWith(build, scheme);
  const server = createServer((request, response) => void bucket.answer(request, response));
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const source = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    await cluster.start(...cluster.members);
    await cluster.commandOf(build).json('namespace', 'add', 'log', '--source', source);
    const ms = await elapsedMs(() => untilSigned(cluster, epochs));
    const requests = bucket.requests / epochs / cluster.members.length;
    return [((1000 * epochs) / ms).toFixed(1), requests.toFixed(2)];
  } finally {
    await cluster.destroy();
    server.close().closeAllConnections();
  }
}

/** Four members catch up on a log, from the moment that its namespace is added. */
export async function benchBucket(): Promise<void> {
  const rows: (string | number)[][] = [
    ['Build', 'Scheme', 'Backlog', 'Epochs a second', 'Requests for each epoch and member'],
  ];
  const builds = [
    ['This checkout', buildDir, 800],
    ['Released', releasedBuildDir(), 50],
  ] as const;
  for (const [name, build, epochs] of builds) {
    for (const scheme of schemes) {
      rows.push([name, scheme, epochs, ...(await follow(build, scheme, epochs))]);
    }
  }
  printTable(`A backlog of small epochs in a bucket that answers after ${answerMs} ms`, rows);
}
