import { expect, test } from 'vitest';
import { fuzz } from './fuzz.js';
import { makeTargets } from './targets.js';

const targets = Object.entries(await makeTargets());

test.each(targets)(
  'mutants of a %s are refused by name, or mean the same',
  async (name, target) => {
    expect(await fuzz(name, target, 1, 100)).toBeGreaterThan(25);
  },
);

test('the fuzzer reports a crash, with the seed', async () => {
  const crashes = (mutator) => JSON.parse(mutator.text('{"a":1}'));
  await expect(fuzz('parser', crashes, 1, 100)).rejects.toThrow(/--from \d+ --runs 1/);
});
