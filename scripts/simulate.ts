// Runs the simulator in test/simulation. See --help, and docs/simulator.md.
import { type Scheme, schemes } from '@quorate/core/custody';
import { Command, InvalidArgumentError, Option } from 'commander';
import { launch } from '../test/simulation/launch.js';
import type { Suite } from '../test/simulation/suites.js';
import type { Result } from '../test/simulation/worker.js';

interface Options {
  seeds: number;
  from: number;
  jobs: number;
  seed?: number;
  scheme?: Scheme;
  kills?: boolean;
  duels?: boolean;
  ambushes?: boolean;
  realCurve?: boolean;
}

function positiveNumber(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number from 1.');
}

function suiteOf({ seed, seeds, from, kills, duels, ambushes }: Options): Suite {
  if (kills) return { type: 'kills' };
  if (ambushes) return { type: 'ambushes' };
  if (duels) return { type: 'duels' };
  return { type: 'seeds', from: seed ?? from, count: seed === undefined ? seeds : 1 };
}

function summaryOf(results: Result[]): string {
  const failed = results.filter(({ failure }) => failure).length;
  const entries = results.reduce((sum, result) => sum + result.entries, 0);
  return `${results.length} runs, ${failed} failed, ${entries} entries decided`;
}

const options = new Command('simulate')
  .description('Runs real members through faults and lies, and checks the rules of the design.')
  .option('--seeds <count>', 'how many seeds to run under each scheme', positiveNumber, 100)
  .option('--from <seed>', 'the first seed', positiveNumber, 1)
  .option('--seed <seed>', 'replay one seed and print its trace', positiveNumber)
  .option('--kills', 'instead of seeds, kill each party at each step of a roster change')
  .option(
    '--duels',
    'instead of seeds, try each fork, starvation and ceremony lie on a calm quorum',
  )
  .option('--ambushes', 'instead of seeds, try liars that pick their victim and their moment')
  .option('--real-curve', 'use Ed25519 and X25519, not their much faster stand-in')
  .option('--jobs <count>', 'how many threads to use', positiveNumber, 1)
  .addOption(new Option('--scheme <scheme>', 'only this custody scheme').choices(schemes))
  .parse()
  .opts<Options>();

const chosen = options.scheme ? [options.scheme] : schemes;
const curve = options.realCurve ? 'real' : 'stand-in';
const results: Result[] = [];
await launch({
  suite: suiteOf(options),
  schemes: chosen,
  curve,
  jobs: options.jobs,
  withTrace: options.seed !== undefined,
  onResult(result) {
    results.push(result);
    if (result.trace.length > 0) console.log(result.trace.join('\n'));
    if (!result.failure) return;
    console.error(`${result.failure.report}\n`);
    if (options.realCurve) console.error('Add --real-curve to replay it.\n');
    process.exitCode = 1;
  },
});

for (const scheme of chosen) {
  console.log(`${scheme}: ${summaryOf(results.filter((result) => result.scheme === scheme))}`);
}
const { user, system } = process.cpuUsage();
const cpuSeconds = (user + system) / 1e6;
const perRun = (cpuSeconds / results.length).toFixed(3);
console.log(`${cpuSeconds.toFixed(1)} CPU-seconds on the ${curve} curve, ${perRun} for each run`);
