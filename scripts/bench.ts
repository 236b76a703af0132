// Runs every benchmark, or those named: npm run bench -- catch-up
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { benchCatchUp } from './bench/catch-up.js';

const benchmarks: Record<string, () => Promise<void>> = { 'catch-up': benchCatchUp };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
const scratch = mkdtempSync(join(tmpdir(), 'quorate-bench-'));
process.env.QUORATE_TEST_SCRATCH = scratch;
console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
try {
  for (const name of names) {
    const benchmark = benchmarks[name];
    if (!benchmark)
      throw new Error(`Choose from ${Object.keys(benchmarks).join(', ')}, not ${name}.`);
    await benchmark();
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
