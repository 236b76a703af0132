// Checks Quorate against the real akd, plexi, Tessera and Sigsum. Arguments go to vitest.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { litewitnessBinaries, sigsumLogBinary, tesseraBinary } from '../test/interop/go-tools.js';
import { akdHarness, plexiBinary } from '../test/interop/tools.js';
import { repositoryRoot } from './bundle.js';

// Built here, because a first build takes longer than any test may.
try {
  akdHarness();
  plexiBinary();
  tesseraBinary();
  sigsumLogBinary();
  litewitnessBinaries();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(2);
}

const vitest = join(repositoryRoot, 'node_modules/vitest/vitest.mjs');
const { status } = spawnSync(
  process.execPath,
  [vitest, 'run', '--config', 'test/interop/vitest.config.ts', ...process.argv.slice(2)],
  { cwd: repositoryRoot, stdio: 'inherit' },
);
process.exitCode = status ?? 1;
