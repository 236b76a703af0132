// Each of these runs a part of the suite, with one safeguard broken or none, and lists the failures.
import { spawnSync } from 'node:child_process';
import { schemes } from '@quorate/core/custody';
import type { Plugin } from 'esbuild';
import { launch } from '../../test/simulation/launch.js';
import { brokenSourceOf, pathOf, type Safeguard } from './safeguard.js';

/** Under each scheme. The unbroken code is shown to pass all of them. */
export const seedCount = 120;

export interface Failure {
  where: string;
  reason: string;
}

interface VitestReport {
  testResults: { name: string; assertionResults: { title: string; status: string }[] }[];
}

function breaking(safeguard: Safeguard): Plugin {
  return {
    name: 'break-safeguard',
    setup(bundler): void {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        path === pathOf(safeguard.file)
          ? { contents: brokenSourceOf(safeguard), loader: 'ts' }
          : undefined,
      );
    },
  };
}

export async function simulate(
  type: 'seeds' | 'duels' | 'ambushes',
  safeguard?: Safeguard,
  stopAt?: RegExp,
): Promise<Failure[]> {
  const failures: Failure[] = [];
  await launch({
    suite: type === 'seeds' ? { type, from: 1, count: seedCount } : { type },
    schemes,
    curve: 'stand-in',
    jobs: 1,
    stopAt,
    plugins: safeguard ? [breaking(safeguard)] : [],
    onResult({ scheme, failure }): void {
      if (failure)
        failures.push({
          where: `${failure.heading.split('.')[0]}, ${scheme}`,
          reason: failure.reason,
        });
    },
  });
  return failures;
}

export function runTests(files: string[], safeguard?: Safeguard): Failure[] {
  const config = pathOf('scripts/safeguards/vitest.config.ts');
  const command = [
    pathOf('node_modules/vitest/vitest.mjs'),
    'run',
    '--config',
    config,
    '--reporter=json',
  ];
  const env = { ...process.env, QUORATE_BROKEN_SAFEGUARD: safeguard?.name ?? '' };
  const { stdout, stderr } = spawnSync(process.execPath, [...command, ...files], {
    env,
    encoding: 'utf8',
  });
  const report: VitestReport | undefined = stdout.startsWith('{') ? JSON.parse(stdout) : undefined;

  return files.flatMap((file) => {
    const tests = report?.testResults.find(({ name }) => name === pathOf(file))?.assertionResults;
    // A file that does not even load has caught nothing.
    if (!tests?.length) throw new Error(`No test of ${file} ran.\n${stdout}${stderr}`);
    return tests
      .filter(({ status }) => status === 'failed')
      .map(({ title }) => ({ where: file, reason: title }));
  });
}
