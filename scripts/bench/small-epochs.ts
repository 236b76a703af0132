import { prepareEpoch } from '@quorate/client';
import { stepOf } from '@quorate/core/akd';
import { type Scheme, schemes } from '@quorate/core/custody';
import { Cluster } from '../../test/support/cluster.js';
import { TestLog } from '../../test/support/logs.js';
import { elapsedMs, median, printTable } from './measure.js';

/** Members, and how many epochs are timed after as many again to warm up. */
const sizes = [
  [4, 150],
  [7, 50],
  [10, 30],
  [31, 7],
] as const;

async function medianEpochMs(scheme: Scheme, members: number, epochs: number): Promise<number> {
  const cluster = await Cluster.start(scheme, members);
  try {
    await cluster.addNamespace('log');
    const { identity, lineage } = cluster.admin;
    const log = new TestLog('bench');
    const latencies: number[] = [];
    await cluster.withClient('node-1', async (client) => {
      while (latencies.length < 2 * epochs) {
        const { step, blob } = log.next(10);
        const { request, attachment } = await prepareEpoch(
          identity.signer,
          lineage.quorum,
          { name: 'log' },
          stepOf(step),
          blob,
        );
        latencies.push(await elapsedMs(() => client.submit(request, attachment)));
      }
    });
    return median(latencies.slice(epochs));
  } finally {
    await cluster.destroy();
  }
}

/** One epoch at a time, from a connected client's request to its checked receipt. */
export async function benchSmallEpochs(): Promise<void> {
  const rows: (string | number)[][] = [['Members', ...schemes]];
  for (const [members, epochs] of sizes) {
    const medians: string[] = [];
    for (const scheme of schemes)
      medians.push(`${Math.round(await medianEpochMs(scheme, members, epochs))} ms`);
    rows.push([members, ...medians]);
  }
  printTable('Small epochs, with synced writes', rows);
}
