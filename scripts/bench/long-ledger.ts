import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../test/support/cluster.js';
import { longNamespace, writeLongLedger } from '../../test/support/long-ledger.js';
import { memoryMiB } from '../../test/support/memory.js';
import { elapsedMs, median, printTable } from './measure.js';

const starts = 5;
const reads = 2000;

/** One node by itself: how it starts, and serves attestations from all over its ledger. */
export async function benchLongLedger(): Promise<void> {
  const rows: (string | number)[][] = [
    ['Ledger entries', 'Start-up', 'Memory after the reads', 'Reading an attestation'],
  ];
  for (const entries of [1000, 100_000]) {
    const cluster = await Cluster.create('shamir');
    try {
      await writeLongLedger(cluster, entries);
      const startMs: number[] = [];
      for (let start = 1; start <= starts; start++) {
        startMs.push(await elapsedMs(() => cluster.start('node-1')));
        await sleep(500);
        if (start < starts) await cluster.process('node-1').stop('SIGTERM');
      }
      const readMs: number[] = [];
      for (let read = 0; read < reads; read++) {
        const path = `/namespaces/${longNamespace}/audits/${(read * 7919) % entries}`;
        readMs.push(await elapsedMs(() => cluster.get('node-1', path)));
      }
      const { now, ownNow } = memoryMiB(cluster.process('node-1').child.pid);
      const memory = `${now} MiB, of which ${now - ownNow} mapped from files`;
      rows.push([
        entries,
        `${Math.round(median(startMs))} ms`,
        memory,
        `${median(readMs).toFixed(2)} ms`,
      ]);
    } finally {
      await cluster.destroy();
    }
  }
  printTable('A long ledger', rows);
}
