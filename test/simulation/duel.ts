// An attacker with f members, a calm network and no rival: the best chance that a fork can have.
import type { Scheme } from '@quorate/core/custody';
import { faultsBorneBy } from './invariants/arithmetic.js';
import { demand } from './invariants/violation.js';
import { Attacker, type Rivalry, rivalries } from './liars/attacker.js';
import { Cabal } from './liars/cabal.js';
import { type ForkName, forks } from './liars/forks.js';
import { type RunForkName, runForks } from './liars/run-forks.js';
import { Siege } from './liars/siege.js';
import { addContestedLog, play } from './stage.js';
import type { World } from './world/world.js';

export interface Duel {
  fork: ForkName | RunForkName;
  rivalry: Rivalry;
  members: number;
}

export const duels: Duel[] = [4, 5, 7, 10].flatMap((members) => [
  ...(Object.keys(forks) as ForkName[]).flatMap((fork) =>
    rivalries.map((rivalry) => ({ fork, rivalry, members })),
  ),
  ...(Object.keys(runForks) as RunForkName[]).map(
    (fork): Duel => ({ fork, rivalry: 'a shared prefix', members }),
  ),
]);

/** Else the attack could be failing for a reason of its own. */
async function attack(attacker: Attacker, siege: Siege, { fork, rivalry }: Duel): Promise<void> {
  if (fork === 'revealHalf' || fork === 'poolCommits') {
    demand(await attacker.forkRun(siege, runForks[fork]), 5, 'the attack did not get under way');
    return;
  }
  const signed = await attacker.fork(siege, forks[fork], rivalry);
  // Two even halves sign nothing.
  demand(signed === 1 || fork === 'split', 5, `the attacker got ${signed} runs signed, not one`);
}

export function runDuel(scheme: Scheme, duel: Duel): Promise<World> {
  const { fork, rivalry, members } = duel;
  const title = `The fork ${fork} with ${rivalry}, ${members} members. To replay: npm run simulate -- --scheme ${scheme} --duels`;
  return play(title, { scheme, members }, async ({ world, admins }) => {
    const leader = world.host('m1');
    const cabal = new Cabal(world, world.members.slice(0, faultsBorneBy(world.history.roster)));
    // The other invariants would stop a broken quorum before it came to sign twice.
    const { invariants } = world;
    world.invariants = [world.history];
    const contested = await addContestedLog(world, admins);
    await world.scheduler.sleep(100);

    await attack(new Attacker(cabal, contested, admins), new Siege(cabal, leader), duel);
    await world.scheduler.sleep(100);
    world.invariants = invariants;
  });
}
