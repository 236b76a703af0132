// An attacker with f members, a calm network and no rival: the best chance that a fork can have.
import type { Scheme } from '@quorate/core/custody';
import { faultsBorneBy } from './invariants/arithmetic.js';
import { demand } from './invariants/violation.js';
import { Attacker } from './liars/attacker.js';
import { Cabal } from './liars/cabal.js';
import { type ForkName, forks } from './liars/forks.js';
import { Siege } from './liars/siege.js';
import { addContestedLog, play } from './stage.js';
import type { World } from './world/world.js';

export interface Duel {
  fork: ForkName;
  members: number;
}

export const duels: Duel[] = [4, 5, 7, 10].flatMap((members) =>
  (Object.keys(forks) as ForkName[]).map((fork) => ({ fork, members })),
);

export function runDuel(scheme: Scheme, { fork, members }: Duel): Promise<World> {
  const title = `The fork ${fork}, ${members} members. To replay: npm run simulate -- --scheme ${scheme} --duels`;
  return play(title, { scheme, members }, async ({ world, admins }) => {
    const leader = world.host('m1');
    const cabal = new Cabal(world, world.members.slice(0, faultsBorneBy(world.history.roster)));
    // The other invariants would stop a broken quorum before it came to sign twice.
    const { invariants } = world;
    world.invariants = [world.history];
    const contested = await addContestedLog(world, admins);
    await world.scheduler.sleep(100);

    const signed = await new Attacker(cabal, contested, admins).fork(
      new Siege(cabal, leader),
      forks[fork],
    );
    // Else the attack could be failing for a reason of its own. Two even halves sign nothing.
    demand(
      signed === 1 || fork === 'split',
      5,
      `the attacker got ${signed} entries signed, not one`,
    );
    await world.scheduler.sleep(100);
    world.invariants = invariants;
  });
}
