// A quick fixed sample. `npm run simulate` runs any number of seeds, and every kill point.
import { schemes } from '@quorate/core/custody';
import { describe, expect, it } from 'vitest';
import { fates, findKillPoints, roles, runKillPoint } from './kill-points.js';
import { runSeed } from './random-run.js';
import { play } from './stage.js';

describe.each(schemes)('a simulated quorum under %s', (scheme) => {
  it.each([
    [7, 'an attacker'],
    [4, 'twins'],
    [10, 'a forgetful node'],
    [19, 'ten members'],
  ])('keeps the rules through seed %i, with %s', async (seed) => {
    const { history } = await runSeed(seed, scheme);
    expect(history.entries.some(({ request }) => request.type === 'epoch')).toBe(true);
  });

  it('keeps the rules through seed 9, with a witness and snapshots', async () => {
    const { history } = await runSeed(9, scheme);
    const types = history.entries.map(({ request }) => request.type);
    expect(types).toEqual(expect.arrayContaining(['epoch', 'checkpoint', 'snapshot']));
  });

  it('replays a seed exactly, down to its keys and shards', async () => {
    const [first, second] = [await runSeed(11, scheme), await runSeed(11, scheme)];
    expect(first.history.roster.generation).toBeGreaterThan(0);
    expect(second.trace.lines).toEqual(first.trace.lines);
    expect(second.history.entries).toEqual(first.history.entries);
  });

  it('survives the death of the coordinator at each step from dealing to erasing', async () => {
    const points = (await findKillPoints(scheme)).filter(
      ({ victim, step }) => victim === roles.coordinator && !step.endsWith('height 1'),
    );
    expect(points.length).toBeGreaterThan(10);
    for (const [index, point] of points.entries()) {
      await runKillPoint(scheme, point, fates[index % fates.length]);
    }
  });

  it('fails with the rule, the heading and a trace when a disk drops its writes', async () => {
    const run = play('A forgetful disk.', { scheme, members: 4 }, async ({ world }) => {
      for (const { disk } of world.hosts) disk.writeLedger = () => {};
    });
    await expect(run).rejects.toThrow(/^Rule 4 is broken: .*\nA forgetful disk\.\n.*propose #2/s);
  });
});
