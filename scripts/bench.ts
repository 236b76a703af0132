// Runs every benchmark, or those named: npm run bench -- catch-up
// After a colon comes a pattern for the rows of some: npm run bench -- wan:frost-100
import { cpus } from 'node:os';
import { benchBucket } from './bench/bucket.js';
import { benchCatchUp } from './bench/catch-up.js';
import { benchDirectory } from './bench/directory.js';
import { benchDirectoryScale } from './bench/directory-scale.js';
import { benchLargeEpoch } from './bench/large-epoch.js';
import { benchLongLedger } from './bench/long-ledger.js';
import { benchSmallEpochs } from './bench/small-epochs.js';
import { benchVerify } from './bench/verify.js';
import { benchWan } from './bench/wan.js';
import { benchWitness } from './bench/witness.js';
import { withScratch } from './scratch.js';

const benchmarks: Record<string, (rows: RegExp) => Promise<void>> = {
  verify: benchVerify,
  'large-epoch': benchLargeEpoch,
  'small-epochs': benchSmallEpochs,
  wan: benchWan,
  witness: benchWitness,
  bucket: benchBucket,
  'catch-up': benchCatchUp,
  'long-ledger': benchLongLedger,
  directory: benchDirectory,
  'directory-scale': benchDirectoryScale,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}`);
for (const argument of names) {
  const [name = '', rows = ''] = argument.split(':');
  const benchmark = benchmarks[name];
  if (!benchmark)
    throw new Error(`Choose from ${Object.keys(benchmarks).join(', ')}, not ${name}.`);
  await withScratch(() => benchmark(new RegExp(rows)));
}
