import { expect } from 'vitest';
import type { Cluster } from '../support/cluster.js';
import { addCheckpoint, type TestLog, verifyCosignature } from '../support/tlog.js';
import { eventually } from './quorum.js';

/** Has the logs grow side by side, until node-1 has cosigned that many checkpoints. */
export async function cosignUntil(count: number, cluster: Cluster, vkey: string, logs: TestLog[]) {
  const url = cluster.card('node-1').httpUrl;
  const grow = async (log: TestLog) => {
    let oldSize = log.size;
    log.append();
    // After a 503, which a busy machine can cause, the checkpoint may be cosigned all the same.
    const line = await eventually(async () => {
      const { status, text } = await addCheckpoint(url, log.request(oldSize));
      if (status === 409) oldSize = Number(text);
      expect(status, text).toBe(200);
      return text;
    });
    expect(verifyCosignature(vkey, log.note(), line)).toBeDefined();
  };
  for (let done = 0; done < count; done += logs.length) await Promise.all(logs.map(grow));
}
