import { QuorateError } from '@quorate/core';
import { seededRandom } from '../support/logs.js';
import { Mutator } from './mutate.js';
import type { Target } from './targets.js';

/** Returns how many of the mutants were refused. A seed fixes the edits, not the keys in the files. */
export async function fuzz(
  name: string,
  target: Target,
  firstSeed: number,
  runs: number,
): Promise<number> {
  let refused = 0;
  for (let seed = firstSeed; seed < firstSeed + runs; seed++) {
    try {
      await target(new Mutator(seededRandom(`${name} ${seed}`)));
    } catch (cause) {
      if (!(cause instanceof QuorateError)) {
        throw new Error(`The ${name} fails. To replay: npm run fuzz -- --from ${seed} --runs 1`, {
          cause,
        });
      }
      refused++;
    }
  }
  return refused;
}
