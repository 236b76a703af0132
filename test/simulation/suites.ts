import type { Scheme } from '@quorate/core/custody';
import { ambushesUnder } from './ambushes/index.js';
import { duels, runDuel } from './duel.js';
import { hogs, runHog } from './hog.js';
import { fates, findKillPoints, runKillPoint } from './kill-points.js';
import { ceremonyLies } from './liars/ceremony-lies.js';
import { runSeed } from './random-run.js';
import { runSpoiler } from './spoiler.js';
import type { World } from './world/world.js';

export type Suite =
  { type: 'seeds'; from: number; count: number } | { type: 'kills' | 'duels' | 'ambushes' };

export type Run = () => Promise<World>;

export async function runsOf(suite: Suite, scheme: Scheme): Promise<Run[]> {
  switch (suite.type) {
    case 'seeds':
      return Array.from({ length: suite.count }, (_, at) => () => runSeed(suite.from + at, scheme));
    case 'duels':
      return [
        ...duels.map((duel) => () => runDuel(scheme, duel)),
        ...hogs.map((hog) => () => runHog(scheme, hog)),
        ...ceremonyLies.map((lie) => () => runSpoiler(scheme, lie)),
      ];
    case 'ambushes':
      return ambushesUnder(scheme).map(({ run }) => run);
    case 'kills': {
      const points = await findKillPoints(scheme);
      return points.flatMap((point) =>
        fates.map((fate) => () => runKillPoint(scheme, point, fate)),
      );
    }
  }
}
