// Liars that lead without rest, against an honest leader whose every message is slow.
import type { Scheme } from '@quorate/core/custody';
import { faultsBorneBy } from './invariants/arithmetic.js';
import { Attacker } from './liars/attacker.js';
import { Cabal } from './liars/cabal.js';
import { Siege } from './liars/siege.js';
import { addContestedLog, play } from './stage.js';
import type { World } from './world/world.js';

const slownessMs = 150;

export interface Hog {
  /** The liars take every height that they can, or open ballot after ballot and finish none. */
  move: 'grabHeight' | 'grabRound' | 'spam';
  members: number;
}

export const hogs: Hog[] = [4, 5, 7, 10].flatMap((members): Hog[] => [
  { move: 'grabHeight', members },
  { move: 'grabRound', members },
  { move: 'spam', members },
]);

export function runHog(scheme: Scheme, { move, members }: Hog): Promise<World> {
  const title = `The move ${move} without rest, ${members} members. To replay: npm run simulate -- --scheme ${scheme} --duels`;
  return play(title, { scheme, members }, async ({ world, admins, directory }) => {
    const cabal = new Cabal(world, world.members.slice(0, faultsBorneBy(world.history.roster)));
    const contested = await addContestedLog(world, admins);
    const attacker = new Attacker(cabal, contested, admins);
    const slow = world.host('m3');
    world.network.slowDown(slow, slownessMs);

    const hog = async (): Promise<void> => {
      while (directory.signed.length === 0) {
        await attacker[move](new Siege(cabal, cabal.dice.pick(cabal.liars)));
        // Just long enough for the liars to store what they have decided.
        await world.scheduler.sleep(25);
      }
    };
    await Promise.all([hog(), directory.publishVia(slow)]);
  });
}
