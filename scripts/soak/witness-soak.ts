import { ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { setUpWitness } from '../../test/interop/witness-quorum.js';
import { checkAttestations, checkFolders, checkLedgers } from './audit.js';
import { Checkpoints } from './checkpoints.js';
import { DiskUse } from './disk-use.js';
import { Publisher } from './epochs.js';
import { outlastRetention } from './outage.js';
import type { Soak } from './soak.js';
import { WatchedLog } from './watched-log.js';

const logCount = 64;
const checkpointsPerEpoch = 100;
const sampleMs = 250;

/** Returns its figures. */
export async function soakWitness(soak: Soak, total: number): Promise<object> {
  const { cluster } = soak;
  const logs = Array.from({ length: logCount }, (_, at) => new WatchedLog(`example.org/${at}`));
  const checkpoints = new Checkpoints(soak, await setUpWitness(cluster, logs), logs);
  const publisher = new Publisher(soak);
  const disk = new DiskUse(cluster);
  let hasJumped = false;

  const publish = async (): Promise<void> => {
    const isDue = (): boolean => publisher.acknowledged.length * checkpointsPerEpoch < soak.steps;
    while (await soak.until(isDue)) await publisher.publishNext();
  };
  // By progress, so that a wait for a quorum does not weigh on the figures.
  const sampleDisk = async (): Promise<void> => {
    for (let seen = 0; await soak.until(() => soak.steps > seen); await sleep(sampleMs)) {
      seen = soak.steps;
      disk.sample(seen / total);
    }
  };
  const keepOneOut = async (): Promise<void> => {
    if (!(await soak.until(() => soak.steps >= 0.4 * total))) return;
    await soak.withOutage(async (victim) => {
      hasJumped = await outlastRetention(soak, victim);
    });
    await soak.until(() => false);
  };
  await soak.run(
    checkpoints.grow(total),
    checkpoints.replay(),
    publish(),
    sampleDisk(),
    keepOneOut(),
  );

  disk.print();
  ok(soak.steps === total, `only ${soak.steps} checkpoints in the time allowed`);
  disk.checkLevel(publisher.acknowledged.length);
  ok(hasJumped, 'the member that was kept out did not start from a snapshot before the end');
  await checkAttestations(cluster, publisher.acknowledged);
  await checkpoints.checkHeads();
  await checkLedgers(cluster, (member) => `${cluster.card(member).httpUrl}`);
  await checkFolders(cluster);
  await checkLedgers(cluster, (member) => cluster.path(member));
  const { answers } = checkpoints;
  return { checkpoints: total, epochs: publisher.acknowledged.length, answers };
}
