import { type Scheme, schemes } from '@quorate/core/custody';
import { Cluster } from '../../test/support/cluster.js';
import { type Build, builds, dirOf } from './builds.js';
import { timeLoneEpochs } from './lone-epochs.js';
import { figure, median, printTable } from './measure.js';

interface Size {
  members: number;
  /** Timed in each turn, after as many again to warm up. */
  epochs: number;
  turns: number;
  /** The most that frost may take, in times shamir's. */
  frostTarget?: number;
}

const sizes: Size[] = [
  { members: 4, epochs: 100, turns: 4, frostTarget: 1.5 },
  { members: 7, epochs: 50, turns: 2 },
  { members: 10, epochs: 30, turns: 2 },
  { members: 31, epochs: 5, turns: 2, frostTarget: 2 },
];

async function timeTurn(
  build: Build,
  scheme: Scheme,
  { members, epochs }: Size,
): Promise<number[]> {
  const cluster = await Cluster.createWith(dirOf(build), scheme, members);
  try {
    await cluster.start(...cluster.members);
    return (await timeLoneEpochs(cluster, 'log', 2 * epochs)).slice(epochs);
  } finally {
    await cluster.destroy();
  }
}

/** Quorums take turns, forwards and then backwards, so that the machine's drift hits all alike. */
async function rowFor(size: Size): Promise<(string | number)[]> {
  const sides = schemes.flatMap((scheme) =>
    builds.map((build) => ({ scheme, build, latencies: [] as number[] })),
  );
  for (let turn = 0; turn < size.turns; turn++) {
    for (const { scheme, build, latencies } of turn % 2 === 0 ? sides : sides.toReversed()) {
      latencies.push(...(await timeTurn(build, scheme, size)));
    }
  }
  const msOf = (scheme: Scheme, build: Build): number =>
    median(sides.find((side) => side.scheme === scheme && side.build === build)?.latencies ?? []);
  const shamirMs = msOf('shamir', 'checkout');
  return [
    size.members,
    figure(msOf('shamir', 'released'), 1, ' ms'),
    figure(shamirMs, 1, ' ms'),
    `${figure(shamirMs / msOf('shamir', 'released'), 2)} (1)`,
    figure(msOf('frost', 'released'), 1, ' ms'),
    figure(msOf('frost', 'checkout'), 1, ' ms'),
    `${figure(msOf('frost', 'checkout') / shamirMs, 2)} (${figure(size.frostTarget, 1)})`,
  ];
}

/** A row's name is its number of members. */
export async function benchSmallEpochs(chosen: RegExp): Promise<void> {
  const rows: (string | number)[][] = [
    [
      'Members',
      'shamir, released',
      'shamir',
      'Times released (target)',
      'frost, released',
      'frost',
      'Times shamir (target)',
    ],
  ];
  for (const size of sizes) if (chosen.test(`${size.members}`)) rows.push(await rowFor(size));
  printTable(
    "Small epochs, with synced writes: the median from a connected client's request to its checked receipt",
    rows,
  );
}
