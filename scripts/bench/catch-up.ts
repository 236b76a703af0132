import { Cluster } from '../../test/support/cluster.js';
import { writeLongLedger } from '../../test/support/long-ledger.js';
import { memoryMiB } from '../../test/support/memory.js';
import { elapsedMs, printTable } from './measure.js';

/** Enrolls a newcomer, which must check the whole ledger from the genesis before it is let in. */
export async function benchCatchUp(): Promise<void> {
  const rows: (string | number)[][] = [['Ledger entries', 'Enrollment', "Newcomer's peak memory"]];
  for (const entries of [1000, 10_000, 30_000, 100_000]) {
    const cluster = await Cluster.create('shamir');
    try {
      await writeLongLedger(cluster, entries);
      await cluster.makeNewcomer('newcomer');
      await cluster.start(...cluster.members, 'newcomer');
      // The command waits as long as it would for a user. The tests' client gives up sooner.
      const card = cluster.path('newcomer', 'card.json');
      const ms = await elapsedMs(() => cluster.json('member', 'add', card));
      const { peak } = memoryMiB(cluster.process('newcomer').child.pid);
      rows.push([entries, `${(ms / 1000).toFixed(1)} s`, `${peak} MiB`]);
    } finally {
      await cluster.destroy();
    }
  }
  printTable('Enrolling a fifth member', rows);
}
