import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { type AkdConfiguration, parseBlobPath, stepOf } from '@quorate/core/akd';
import { akdHarness } from '../../test/interop/tools.js';
import { buildDir, environmentWith } from '../../test/support/cli.js';
import { median } from './measure.js';

export interface Cost {
  wallMs: number;
  cpuMs: number;
  peakMiB: number;
}

/** What a whole process costs, from start to exit. It must succeed. */
export function costOf([program = '', ...args]: string[]): Cost {
  const startedAt = performance.now();
  const run = spawnSync('time', ['-f', '%U %S %M', program, ...args], {
    encoding: 'utf8',
    env: environmentWith({}),
  });
  const wallMs = performance.now() - startedAt;
  if (run.error) throw new Error('The benchmark needs GNU time: apt-get install time');
  if (run.status !== 0) throw new Error(`${program} failed: ${run.stderr}`);
  const [user = 0, system = 0, peakKiB = 0] = run.stderr.trim().split(/\s+/).slice(-3).map(Number);
  return { wallMs, cpuMs: 1000 * (user + system), peakMiB: peakKiB / 1024 };
}

export function medianCost(costs: Cost[]): Cost {
  const of = (field: keyof Cost): number => median(costs.map((cost) => cost[field]));
  return { wallMs: of('wallMs'), cpuMs: of('cpuMs'), peakMiB: of('peakMiB') };
}

export function quorateVerify({ name }: AkdConfiguration, path: string): string[] {
  return [
    process.execPath,
    join(buildDir, 'quorate.js'),
    'proof',
    'verify',
    path,
    '--configuration',
    name,
  ];
}

export function akdVerify({ name }: AkdConfiguration, path: string): string[] {
  const named = parseBlobPath(path);
  if (!named) throw new Error(`${path} is no blob`);
  const { epoch, previous, current } = stepOf(named);
  return [akdHarness(), 'verify', name, path, String(epoch), previous, current];
}
