import type { Cluster } from '../../test/support/cluster.js';
import { type Soak, survivor } from './soak.js';

type Head = { height: number; snapshotHeight?: number };

/** Far more than a member can be ahead of the survivor. */
const marginEntries = 200;

/** Of two entries in a row, one is nearly always a checkpoint. */
async function hasDropped(cluster: Cluster, member: string, height: number): Promise<boolean> {
  const head = await cluster.get<Head>(member, '/ledger/head');
  if ((head?.snapshotHeight ?? 0) <= height) return false;
  const entries = [height, height + 1].map((at) => cluster.get(member, `/ledger/${at}`));
  return (await Promise.all(entries)).includes(undefined);
}

/**
 * Keeps a member down until all the others have dropped entries that it lacks.
 * True once it has started from a snapshot, which is then its only way back.
 */
export async function outlastRetention(soak: Soak, victim: string): Promise<boolean> {
  const { cluster } = soak;
  await cluster.kill(victim);
  const others = cluster.members.filter((member) => member !== victim);
  const lacked = ((await cluster.get<Head>(survivor, '/ledger/head'))?.height ?? 0) + marginEntries;
  const isGone = async (): Promise<boolean> => {
    // One that is down cannot say.
    const answers = others.map((member) => hasDropped(cluster, member, lacked).catch(() => false));
    return (await Promise.all(answers)).every(Boolean);
  };
  if (!(await soak.until(isGone, 500))) return false;
  await cluster.start(victim);
  const { log } = cluster.process(victim);
  return soak.until(() => log.some(({ msg }) => msg === 'started from a snapshot'));
}
