// One tour of every command and route, taken with the release alone and then with main.
import type { Scheme } from '@quorate/core/custody';
import { beforeAll, expect, test } from 'vitest';
import { builds, main, released } from './builds.js';
import { declaredFlags } from './declared.js';
import { founders } from './quorum.js';
import { ServedDirectory } from './served-directory.js';
import { shapeGaps } from './shape.js';
import {
  changeRoster,
  found,
  inspect,
  lookAfterFolder,
  signEpochs,
} from './tour/quorum-commands.js';
import { callDirectory, callNode, follow } from './tour/routes.js';
import { Tour } from './tour/tour.js';
import { useConiksClient, useDirectory } from './tour/user-commands.js';

async function take(tour: Tour, scheme: Scheme): Promise<Tour['stops']> {
  const cluster = await found(tour, scheme);
  let directory: ServedDirectory | undefined;
  try {
    await cluster.start(...founders);
    await signEpochs(tour, cluster);
    await useConiksClient(tour, cluster);
    directory = await ServedDirectory.create(cluster, tour);
    await changeRoster(tour, cluster);
    await useDirectory(tour, directory);
    await callDirectory(tour, directory);
    await follow(tour, cluster, directory);
    await inspect(tour, cluster);
    await lookAfterFolder(tour, cluster);
    await callNode(tour, cluster);
    return tour.stops;
  } finally {
    await Promise.all([directory?.stop(), cluster.destroy()]);
  }
}

let promised: Tour['stops'];

// A tour is long, and the scheme changes no field or type, so one stands for the release under both.
beforeAll(async () => {
  promised = await take(new Tour(released, released), 'shamir');
});

test('the tour runs every released command that takes --json', () => {
  const visited = [...promised.keys()].map((name) => `quorate ${name} `);
  const missed = [...declaredFlags]
    .filter(([, flags]) => flags.includes('--json'))
    .filter(([command]) => !visited.some((name) => name.startsWith(`${command} `)));
  expect(declaredFlags.get('quorate directory lookup')).toContain('--json');
  expect(missed).toEqual([]);
});

test.each([
  ['released', 'frost'],
  ['main', 'shamir'],
])(
  "the %s command and main's servers give all that the release gave, under %s",
  async (command, scheme) => {
    const given = await take(new Tour(builds[command], main), scheme);
    for (const [name, { same, body }] of promised) {
      expect.soft(given.get(name)?.same, name).toEqual(same);
      expect.soft(shapeGaps(body, given.get(name)?.body), name).toEqual([]);
    }
  },
);
