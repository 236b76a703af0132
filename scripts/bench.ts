// Runs every benchmark, or those named: npm run bench -- catch-up
import { cpus } from 'node:os';
import { benchCatchUp } from './bench/catch-up.js';
import { benchDirectory } from './bench/directory.js';
import { benchLargeEpoch } from './bench/large-epoch.js';
import { benchLongLedger } from './bench/long-ledger.js';
import { benchSmallEpochs } from './bench/small-epochs.js';
import { benchVerify } from './bench/verify.js';
import { withScratch } from './scratch.js';

const benchmarks: Record<string, () => Promise<void>> = {
  verify: benchVerify,
  'large-epoch': benchLargeEpoch,
  'small-epochs': benchSmallEpochs,
  'catch-up': benchCatchUp,
  'long-ledger': benchLongLedger,
  directory: benchDirectory,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
for (const name of names) {
  const benchmark = benchmarks[name];
  if (!benchmark)
    throw new Error(`Choose from ${Object.keys(benchmarks).join(', ')}, not ${name}.`);
  await withScratch(benchmark);
}
