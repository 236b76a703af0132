// Runs the simulator in test/simulation. See --help.
import { type Scheme, schemes } from '@quorate/core/custody';
import { Command, InvalidArgumentError, Option } from 'commander';
import { fates, findKillPoints, runKillPoint } from '../test/simulation/kill-points.js';
import { runSeed } from '../test/simulation/random-run.js';
import { RunFailure } from '../test/simulation/world/world.js';

interface Options {
  seeds: number;
  from: number;
  seed?: number;
  scheme?: Scheme;
  kills?: boolean;
}

type Run = () => Promise<unknown>;

function wholeNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

async function runsOf(scheme: Scheme, { seeds, from, kills }: Options): Promise<Run[]> {
  if (!kills)
    return Array.from({ length: seeds }, (_, index) => () => runSeed(from + index, scheme));
  const points = await findKillPoints(scheme);
  return points.flatMap((point) => fates.map((fate) => () => runKillPoint(scheme, point, fate)));
}

function report(error: unknown): void {
  if (!(error instanceof RunFailure)) throw error;
  console.error(`${error.message}\n`);
  process.exitCode = 1;
}

async function runAll(scheme: Scheme, runs: Run[]): Promise<void> {
  const startedAtMs = performance.now();
  let failures = 0;
  for (const run of runs) {
    await run().catch((error: unknown) => {
      report(error);
      failures++;
    });
  }
  const seconds = (performance.now() - startedAtMs) / 1000;
  console.log(`${scheme}: ${runs.length} runs, ${failures} failed, in ${seconds.toFixed(1)} s`);
}

async function replay(scheme: Scheme, seed: number): Promise<void> {
  try {
    const { trace, history } = await runSeed(seed, scheme);
    console.log(trace.lines.join('\n'));
    console.log(`${scheme}: seed ${seed} passed, with ${history.entries.length} entries decided`);
  } catch (error) {
    if (!(error instanceof RunFailure)) throw error;
    console.log(error.trace.join('\n'));
    console.error(error.cause);
    process.exitCode = 1;
  }
}

const options = new Command('simulate')
  .description('Runs real members through simulated faults, and checks the rules of the design.')
  .option('--seeds <count>', 'how many seeds to run', wholeNumber, 100)
  .option('--from <seed>', 'the first seed', wholeNumber, 1)
  .option('--seed <seed>', 'replay one seed and print its trace', wholeNumber)
  .option('--kills', 'instead of seeds, kill each party at each step of a roster change')
  .addOption(new Option('--scheme <scheme>', 'only this custody scheme').choices(schemes))
  .parse()
  .opts<Options>();

for (const scheme of options.scheme ? [options.scheme] : schemes) {
  if (options.seed === undefined) await runAll(scheme, await runsOf(scheme, options));
  else await replay(scheme, options.seed);
}
