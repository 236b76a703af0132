import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../support/cluster.js';
import { logListOf } from '../support/tlog.js';

/** Makes the quorum a witness of these logs, and gives its verifier key once every member knows. */
export async function setUpWitness(
  cluster: Cluster,
  logs: Parameters<typeof logListOf>[0],
): Promise<string> {
  await cluster.json('witness', 'setup', 'example.org/quorum');
  writeFileSync(cluster.path('logs'), logListOf(logs));
  await cluster.json('witness', 'import', cluster.path('logs'));
  await untilLevel(cluster, cluster.members);
  return (await cluster.json<{ vkey: string }>('witness', 'key')).vkey;
}

/** Waits until each of these members has all that any of them has now. */
export async function untilLevel(cluster: Cluster, names: string[]): Promise<void> {
  const heightOf = async (name: string): Promise<number> =>
    (await cluster.get<{ height: number }>(name, '/ledger/head'))?.height ?? 0;
  const height = Math.max(...(await Promise.all(names.map(heightOf))));
  const deadline = Date.now() + 60_000;
  for (const name of names) {
    while ((await heightOf(name)) < height) {
      if (Date.now() > deadline) throw new Error(`${name} did not reach height ${height}`);
      await sleep(20);
    }
  }
}
