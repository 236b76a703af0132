// What careless operators do. A node that forgets or has a twin counts as one of the f from the start.
import {
  applyDecision,
  type Decision,
  endsRun,
  freshVoting,
  newestVersion,
  snapshotIn,
  unknownHeight,
} from '@quorate/protocol';
import { Disk } from '../world/disk.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import type { World } from '../world/world.js';

export const yearMs = 365 * 86_400_000;

/** What a node makes of a damaged store: the entries up to some height, with its votes or without. */
export function rebuiltDisk(world: World, { disk, dice }: Host, keepsVotes: boolean): Disk {
  const rebuilt = new Disk(world.genesis, disk.shards);
  const kept = disk.ledger.height - dice.pick([0, 1, 2, disk.ledger.height]);
  let { ledger } = rebuilt;
  const run: Decision[] = [];
  while (ledger.height < kept) {
    const decision = disk.decisionAt(ledger.height + 1);
    if (!decision) break;
    const snapshot = snapshotIn(decision, ledger);
    ledger = applyDecision(ledger, decision, verify);
    run.push(decision);
    if (endsRun(decision)) rebuilt.writeLedger({ decisions: run.splice(0), ledger, snapshot });
  }
  rebuilt.voting = keepsVotes ? disk.voting : freshVoting(unknownHeight);
  return rebuilt;
}

/** Restores the node from old backups, and loses its ledger or its shards, time and again. */
export async function forgetWhile(
  world: World,
  host: Host,
  shouldGoOn: () => boolean,
): Promise<void> {
  const dice = world.dice.fork();
  const backups = [host.disk.copy()];
  const losses: Record<string, () => Disk> = {
    'is restored from a backup': () => dice.pick(backups).copy(),
    'loses its ledger': () => new Disk(world.genesis, host.disk.shards),
    'rebuilds its ledger': () => rebuiltDisk(world, host, true),
    'rebuilds its ledger, without its votes': () => rebuiltDisk(world, host, false),
    'loses its shards': () => Object.assign(host.disk.copy(), { shards: [] }),
  };
  host.flaw = 'forgetful';
  while (shouldGoOn() && !host.isRetired) {
    backups.push(host.disk.copy());
    if (dice.chance(0.4)) {
      const [deed, diskAfter] = dice.pick(Object.entries(losses));
      host.crash();
      world.trace.note(host.label, deed);
      host.disk = diskAfter();
      if (!host.canRun(host.version)) host.version = newestVersion;
      host.knownRoster = world.history.roster;
      host.start();
    }
    await world.scheduler.sleep(dice.between(20, 1000));
  }
}

/** Runs each node twice, and keeps changing which members meet which of the two. */
export async function cloneWhile(
  world: World,
  originals: Host[],
  shouldGoOn: () => boolean,
): Promise<void> {
  const dice = world.dice.fork();
  const copies = originals.map((original) => world.addTwin(original));
  while (copies.length > 0 && shouldGoOn()) {
    const others = world.hosts.filter(({ flaw }) => flaw !== 'twin');
    const farSide = [...copies, ...dice.sample(others, dice.between(1, others.length - 1))];
    world.network.divideTwins(farSide);
    // A partition along the same line leaves each side with what looks like a whole member.
    if (dice.chance(0.3)) world.network.partition(farSide);
    await world.scheduler.sleep(dice.between(50, 2000));
    world.network.mend();
  }
}

/** Every clock is a year fast for a few seconds, as when a time server that all use goes wrong. */
export async function misdateOnce(world: World): Promise<void> {
  const dice = world.dice.fork();
  await world.scheduler.sleep(dice.between(0, 2000));
  world.setClocksAhead(yearMs);
  await world.scheduler.sleep(dice.between(200, 3000));
  world.setClocksAhead(0);
}
