// One liar, one lie, and two reshards: one that the liar leads, and one in which it deals.
import type { Scheme } from '@quorate/core/custody';
import { rosterChange } from './actors/admins.js';
import { Cabal } from './liars/cabal.js';
import { lyingConduct } from './liars/conduct.js';
import type { Lie } from './liars/lie.js';
import { play } from './stage.js';
import type { World } from './world/world.js';

/** The invariants judge who is blamed. Once the liar is marked absent, a third reshard must succeed. */
export function runSpoiler(scheme: Scheme, lie: Lie): Promise<World> {
  const title = `A liar that ${lie.name}. To replay: npm run simulate -- --scheme ${scheme} --duels`;
  return play(title, { scheme, members: 4 }, async ({ world, admins }) => {
    const [coordinator, liar] = [world.host('m1'), world.host('m2')];
    liar.conduct = lyingConduct(new Cabal(world, [liar]), liar, [lie], 1);
    // So that the liar's dealing is among the first to arrive.
    world.network.slowDown(world.host('m4'), 30);
    admins.client.timeoutMs = 6000;

    for (const via of [liar, coordinator])
      await admins.client.send(admins.sound(rosterChange()), via);
    await admins.client.expectAtOnce(
      admins.sound(rosterChange({ absent: [liar.name] })),
      coordinator,
    );
  });
}
