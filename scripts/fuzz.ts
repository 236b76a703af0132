import { Command } from 'commander';
import { wholeNumber } from '../packages/admin-cli/src/flags/values.js';
import { fuzz } from '../test/fuzz/fuzz.js';
import { makeTargets } from '../test/fuzz/targets.js';
import { withScratch } from './scratch.js';

const { runs, from } = new Command('fuzz')
  .description('Feeds each parser mutants of valid input.')
  .option('--runs <count>', 'mutants for each parser', wholeNumber('--runs'), 10_000)
  .option('--from <seed>', 'the first seed', wholeNumber('--from'), 1)
  .parse()
  .opts<{ runs: number; from: number }>();

await withScratch(async () => {
  for (const [name, target] of Object.entries(await makeTargets())) {
    console.log(
      `${name}: ${runs} mutants, ${await fuzz(name, target, from, runs)} refused, no crash`,
    );
  }
});
