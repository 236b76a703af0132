import { prepareEpoch } from '@quorate/client';
import { stepOf } from '@quorate/core/akd';
import type { Cluster } from '../../test/support/cluster.js';
import { TestLog } from '../../test/support/logs.js';
import { elapsedMs } from './measure.js';

export const leavesPerEpoch = 10;

/** Adds a log, and times its epochs one by one, from a connected client's request to its checked receipt. */
export async function timeLoneEpochs(
  cluster: Cluster,
  name: string,
  epochs: number,
): Promise<number[]> {
  await cluster.addNamespace(name);
  const { identity, lineage } = cluster.admin;
  const log = new TestLog('bench');
  return cluster.withClient('node-1', async (client) => {
    await client.connect();
    const latencies: number[] = [];
    while (latencies.length < epochs) {
      const { step, blob } = log.next(leavesPerEpoch);
      const { request, attachment } = await prepareEpoch(
        identity.signer,
        lineage.quorum,
        { name },
        stepOf(step),
        blob,
      );
      latencies.push(await elapsedMs(() => client.submit(request, attachment)));
    }
    return latencies;
  });
}
