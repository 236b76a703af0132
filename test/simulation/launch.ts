// Bundles the simulator with its stand-ins into a throwaway file, and runs that in workers.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { build, type Plugin } from 'esbuild';
import { releasedRoot } from '../upgrade/release.js';
import { aliasesFor, type Curve } from './stand-ins/aliases.js';
import type { Assignment, Batch, Result } from './worker.js';

export interface Launch extends Batch {
  curve: Curve;
  jobs: number;
  plugins?: Plugin[];
  onResult(result: Result): void;
}

/** Nearly all that a run allocates dies young, and a large nursery spares collecting it often. */
const resourceLimits = { maxYoungGenerationSizeMb: 192 };

function aliasPlugin(curve: Curve): Plugin {
  const aliases: Record<string, string> = {
    ...aliasesFor(curve),
    './first-release.js': join(releasedRoot(), 'packages/protocol/src/index.ts'),
  };
  return {
    name: 'stand-ins',
    setup(bundler): void {
      const names = Object.keys(aliases).map((name) => name.replaceAll('.', '\\.'));
      const filter = new RegExp(`^(${names.join('|')})$`);
      bundler.onResolve({ filter }, ({ path }) => ({ path: aliases[path] }));
    },
  };
}

export async function launch({ curve, plugins = [], onResult, ...batch }: Launch): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'quorate-simulation-'));
  const outfile = join(folder, 'worker.mjs');
  const runJob = async (job: number): Promise<void> => {
    const workerData: Assignment = { ...batch, job };
    const worker = new Worker(outfile, { workerData, execArgv: [], resourceLimits });
    await once(worker.on('message', onResult), 'exit');
  };
  try {
    await build({
      entryPoints: [fileURLToPath(new URL('worker.ts', import.meta.url))],
      outfile,
      bundle: true,
      format: 'esm',
      platform: 'node',
      target: 'es2023',
      logLevel: 'error',
      plugins: [aliasPlugin(curve), ...plugins],
    });
    await Promise.all(Array.from({ length: batch.jobs }, (_, job) => runJob(job)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
