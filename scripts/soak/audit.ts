// What must hold once the faults have stopped.
import { deepStrictEqual, ok } from 'node:assert';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Attestation } from '@quorate/core';
import { verifyNatively } from '@quorate/host/identity';
import { openNodeFolder } from '../../packages/node/src/folder/node-folder.js';
import type { Status } from '../../packages/node/src/monitoring/status.js';
import type { Cluster } from '../../test/support/cluster.js';
import { shardsIn } from '../../test/support/shards.js';
import { median } from '../bench/measure.js';
import { namespace } from './epochs.js';

const settleMs = 60_000;
/** The heap's young generation and Level's buffers fill up during the first epochs. */
const growthMiBMax = 40;

async function eventually(what: string, isSo: () => Promise<boolean>): Promise<void> {
  const deadline = performance.now() + settleMs;
  while (!(await isSo())) {
    ok(performance.now() < deadline, `${what}: not within ${settleMs / 1000} s`);
    await sleep(200);
  }
}

/** Under frost a member may hold another valid signature, so the signed bytes are compared. */
export async function checkAttestations(
  cluster: Cluster,
  acknowledged: Attestation[],
): Promise<void> {
  await eventually('all members at one height, with no change open', async () => {
    const { report } = await cluster.withClient(undefined, (client) => client.connect());
    return (
      report.ceremonies.length === 0 &&
      report.members.every(({ height }) => height === report.height)
    );
  });
  for (const member of cluster.members) {
    await eventually(`the older entries on ${member}`, async () => {
      const status = await cluster.get<Status>(member, '/status');
      return !status?.concerns.some(({ code }) => code === 'history-incomplete');
    });
    for (const { epoch, serialized_message } of acknowledged) {
      const served = await cluster.get<Attestation>(
        member,
        `/namespaces/${namespace}/audits/${epoch}`,
      );
      deepStrictEqual(
        served?.serialized_message,
        serialized_message,
        `epoch ${epoch} on ${member}`,
      );
      const message = Buffer.from(serialized_message, 'hex');
      ok(
        verifyNatively(served.signature, message, cluster.publicKey),
        `signature ${epoch} on ${member}`,
      );
    }
  }
}

/** `placeOf` gives a running member's address, or a stopped one's folder. */
export async function checkLedgers(
  cluster: Cluster,
  placeOf: (member: string) => string,
): Promise<void> {
  for (const member of cluster.members) {
    const { valid } = await cluster.json('ledger', 'verify', placeOf(member));
    ok(valid, `the ledger of ${member}`);
  }
}

/** Stops the nodes. Equal heads mean equal ledgers, since each entry holds the hash of the last. */
export async function checkFolders(cluster: Cluster): Promise<void> {
  const { members } = cluster;
  const isEmpty = (member: string): boolean =>
    readdirSync(cluster.path(member, 'spool')).length === 0;
  await eventually('empty spools', async () => members.every(isEmpty));
  const exits = await Promise.all(members.map((member) => cluster.process(member).stop('SIGTERM')));
  deepStrictEqual(new Set(exits), new Set([0]), 'every member stops cleanly');

  const heads = new Set<string>();
  for (const member of members) {
    const { store } = await openNodeFolder(cluster.path(member));
    const { ledger } = store;
    await store.close();
    heads.add(ledger.head);
    const held = (await shardsIn(cluster.path(member))).map(({ generation }) => generation);
    deepStrictEqual(held, [ledger.roster.generation], `the shards of ${member}`);
  }
  deepStrictEqual(heads.size, 1, 'one ledger on all members');
}

/** Returns the median of each quarter of the run. */
export function checkMemory(samples: number[]): number[] {
  const size = samples.length / 4;
  const quarters = [0, 1, 2, 3].map((index) =>
    median(samples.slice(index * size, (index + 1) * size)),
  );
  const [, second = 0, , last = 0] = quarters;
  ok(last - second <= growthMiBMax, `memory grew: ${quarters.join(', ')} MiB`);
  return quarters;
}
