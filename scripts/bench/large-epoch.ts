import { setTimeout as sleep } from 'node:timers/promises';
import { stepOf } from '@quorate/core/akd';
import { type Scheme, schemes } from '@quorate/core/custody';
import { quorateProcess, scratchDir } from '../../test/support/cli.js';
import { Cluster } from '../../test/support/cluster.js';
import { writeBlob } from '../../test/support/logs.js';
import { makeWorkload, whatsAppShape } from '../../test/support/workload.js';
import { elapsedMs, median, printTable } from './measure.js';
import { akdVerify, costOf } from './processes.js';

const runs = 5;

/** Asks every node for `/info`, again and again, until the work is done. */
async function pollWhile(cluster: Cluster, work: Promise<unknown>): Promise<number[]> {
  const latencies: number[] = [];
  let isDone = false;
  const poll = async (member: string): Promise<void> => {
    while (!isDone) {
      latencies.push(await elapsedMs(() => cluster.get(member, '/info')));
      await sleep(25);
    }
  };
  const finished = work.finally(() => {
    isDone = true;
  });
  await Promise.all([finished, ...cluster.members.map(poll)]);
  return latencies;
}

async function measure(
  scheme: Scheme,
  path: string,
  root: string,
): Promise<{ submitMs: number[]; infoMs: number[] }> {
  const cluster = await Cluster.start(scheme);
  const submitMs: number[] = [];
  const infoMs: number[] = [];
  try {
    await Promise.all(cluster.members.map((member) => cluster.get(member, '/info')));
    for (let run = 0; run < runs; run++) {
      // A namespace for each run, so that no verdict is remembered.
      const name = `log-${run}`;
      await cluster.json('namespace', 'add', name, '--root', root);
      const submit = async (): Promise<void> => {
        const { status, stderr } = await quorateProcess([
          'submit',
          name,
          path,
          '--admin',
          cluster.path('admin'),
        ]);
        if (status !== 0) throw new Error(stderr);
      };
      infoMs.push(
        ...(await pollWhile(
          cluster,
          elapsedMs(submit).then((ms) => submitMs.push(ms)),
        )),
      );
      await sleep(500);
    }
    return { submitMs, infoMs };
  } finally {
    await cluster.destroy();
  }
}

/** The whole `quorate submit` process against four nodes, each of which verifies the proof. */
export async function benchLargeEpoch(): Promise<void> {
  const configuration = { name: 'whatsapp_v1' } as const;
  const workload = makeWorkload(configuration, whatsAppShape, 'akd');
  const { epoch, previous } = stepOf(workload.step);
  const path = writeBlob(scratchDir(), workload);
  const akdMs = median([1, 2, 3].map(() => costOf(akdVerify(configuration, path)).wallMs));
  const seconds = (ms: number): string => `${(ms / 1000).toFixed(2)} s`;
  const rows = [
    [
      'Scheme',
      'Submit to signature',
      'akd verifying it once',
      '`/info` meanwhile: median, slowest',
    ],
  ];
  for (const scheme of schemes) {
    const { submitMs, infoMs } = await measure(scheme, path, `${epoch - 1}/${previous}`);
    const info = `${median(infoMs).toFixed(0)} ms, ${Math.max(...infoMs).toFixed(0)} ms`;
    rows.push([scheme, seconds(median(submitMs)), seconds(akdMs), info]);
  }
  printTable('A WhatsApp-sized epoch through four nodes', rows);
}
