import { limits } from '@quorate/protocol';
import { quorumSizeOf } from './invariants/arithmetic.js';
import { soundSkewMsMax } from './invariants/validity.js';
import { demand } from './invariants/violation.js';
import type { Host } from './world/host.js';
import type { World } from './world/world.js';

const settlingMsMax = 60_000;

/** A member that forgot its state must recover too. Liars and twins need not. */
function isBound({ isUp, flaw }: Host): boolean {
  return isUp && flaw !== 'liar' && flaw !== 'twin';
}

/** Waits until every running member has the entries decided so far. Liars may be adding more. */
export function catchUp(world: World): Promise<void> {
  const { length } = world.history.entries;
  const isDone = (): boolean =>
    world.members.filter(isBound).every(({ disk }) => disk.ledger.height >= length);
  return world.within(settlingMsMax, 'catching up', world.scheduler.until(isDone));
}

/**
 * Waits until every running member has the whole ledger, no ceremony is open and no shard is left
 * but those of the last generation. Then walks each trail, and tries a bare threshold of the shards.
 */
export async function settle(world: World): Promise<void> {
  const { scheduler, history, keySafety, states } = world;
  const running = (): Host[] => world.members.filter(isBound);
  const waitFor = (goal: string, condition: () => boolean): Promise<void> =>
    world.within(settlingMsMax, goal, scheduler.until(condition));
  const hasCaughtUp = ({ disk }: Host): boolean => disk.ledger.height === history.entries.length;
  const isIdle = (host: Host): boolean =>
    hasCaughtUp(host) && host.disk.ledger.ceremonies.length === 0;

  await catchUp(world);
  // The ceremony of a dead coordinator stays open until it expires.
  if (!running().every(isIdle)) {
    world.skipWallTime(limits.ceremonyMs + 2 * (limits.clockSkewMs + soundSkewMsMax));
  }
  await waitFor('closing every ceremony', () => running().every(isIdle));

  const isTidy = (host: Host): boolean => {
    const isMember = world.members.includes(host);
    const held = host.disk.shards;
    if (isMember) return held.every(({ generation }) => generation === history.roster.generation);
    // One whose every acquaintance has left has nobody to tell it.
    return held.length === 0 || !running().some((member) => host.knows(member));
  };
  await waitFor('erasing old shards', () => world.hosts.filter(isBound).every(isTidy));

  await waitFor('the last snapshot', () =>
    running().every((host) => hasCaughtUp(host) && !states.owesSnapshot(host)),
  );
  await waitFor('fetching the trail', () => running().every(({ disk }) => !disk.isFetching));
  for (const host of running()) states.checkTrail(host);

  // Disks skip the schemas when they are written, for speed.
  for (const { disk } of world.hosts) disk.load();
  const { roster } = history;
  const holdings = world.dice.sample(keySafety.holdingsOf(roster), quorumSizeOf(roster));
  demand(await keySafety.canSign(roster, holdings), 6, 'a threshold of shards cannot sign');
}
