import { deepStrictEqual } from 'node:assert';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fromHex } from '@quorate/core';
import { decodeLookupProof, verifyLookup } from '@quorate/core/lookup';
import { useFastestCurve } from '@quorate/host/curve';
import { build } from 'esbuild';
import { askAkd, requests, verdictOf } from '../../test/interop/akd-directory.js';
import { runProgram } from '../../test/interop/run-program.js';
import { buildDir, scratchDir } from '../../test/support/cli.js';
import { newSchemaIn, PostgresServer } from '../../test/support/postgres.js';
import { repositoryRoot, sharedOptions } from '../bundle.js';
import {
  batches,
  configuration,
  epochs,
  lookedUp,
  namesPerEpoch,
  type Published,
} from './directory-workload.js';
import { median, printTable } from './measure.js';

const runs = 5;
const outdir = join(repositoryRoot, '.builds/bench');

async function publish(database?: string): Promise<Published> {
  const worker = pathToFileURL(join(buildDir, 'label-worker.js')).href;
  const args = [join(outdir, 'directory-publisher.js'), worker, join(scratchDir(), 'store')];
  const { status, stdout, stderr } = await runProgram(
    process.execPath,
    database ? [...args, database] : args,
  );
  if (status !== 0) throw new Error(`The publisher failed: ${stderr}`);
  return JSON.parse(stdout);
}

/** From the encoded proof to the value, on both sides. */
async function lookupRow({ vrfKey, root, proofs }: Published): Promise<string[]> {
  const view = { configuration, vrfKey: fromHex(vrfKey), epoch: epochs, root: fromHex(root) };
  const claims = lookedUp().map((name, index) => ({ name, proof: fromHex(proofs[index] ?? '') }));
  const ours = claims.map(({ name, proof }) => {
    const startedAt = performance.now();
    const version = verifyLookup(view, name, decodeLookupProof(proof));
    return { elapsedMs: performance.now() - startedAt, text: verdictOf([version]) };
  });
  const theirs = await askAkd(
    configuration,
    claims.map(({ name, proof }) => requests.verifyLookup(view, name, proof)),
  );
  deepStrictEqual(
    theirs.map(({ text }) => text),
    ours.map(({ text }) => text),
  );
  const medianOf = (answers: typeof ours): number[] => [
    median(answers.map(({ elapsedMs }) => elapsedMs)),
  ];
  return rowOf('Verifying a lookup on one thread', medianOf(ours), medianOf(theirs));
}

/** Each list has a figure for each run. */
function rowOf(title: string, ours: number[], theirs: number[]): string[] {
  const ratios = ours.map((ms, run) => ms / (theirs[run] ?? Number.NaN));
  const range =
    ratios.length > 1
      ? ` (${Math.min(...ratios).toFixed(1)} to ${Math.max(...ratios).toFixed(1)})`
      : '';
  return [
    title,
    `${median(ours).toFixed(3)} ms`,
    `${median(theirs).toFixed(3)} ms`,
    median(ratios).toFixed(1) + range,
  ];
}

function perName(epochMs: number[]): number {
  return epochMs.reduce((sum, ms) => sum + ms, 0) / (epochMs.length * namesPerEpoch);
}

/** The three directories take turns, grow from the same batches, and must end at the same root. */
export async function benchDirectory(): Promise<void> {
  const { curve } = await useFastestCurve();
  const entryPoints = ['scripts/bench/directory-publisher.ts'];
  await build({ ...sharedOptions(outdir), platform: 'node', splitting: true, entryPoints });
  const script = [...batches()].map(requests.publish);
  const server = await PostgresServer.create();
  const results: Record<'Level' | 'PostgreSQL', Published[]> = { Level: [], PostgreSQL: [] };
  const akd: number[][] = [];
  try {
    for (let run = 0; run < runs; run++) {
      const level = await publish();
      const answers = await askAkd(configuration, script);
      const postgres = await publish(await newSchemaIn(server.url));
      for (const { root } of [level, postgres])
        deepStrictEqual(`${epochs} ${root}`, answers.at(-1)?.text);
      results.Level.push(level);
      results.PostgreSQL.push(postgres);
      akd.push(answers.map(({ elapsedMs }) => elapsedMs));
    }
  } finally {
    await server.destroy();
  }
  const spans = { 'all ten epochs': 0, 'the tenth epoch': epochs - 1 };
  const rows = Object.entries(results).flatMap(([store, published]) =>
    Object.entries(spans).map(([span, first]) =>
      rowOf(
        `Publishing to ${store}, per name, over ${span}`,
        published.map(({ epochMs }) => perName(epochMs.slice(first))),
        akd.map((epochMs) => perName(epochMs.slice(first))),
      ),
    ),
  );
  printTable(
    `A directory that gains ${namesPerEpoch.toLocaleString('en')} names an epoch, with ${curve}`,
    [
      ['Work', 'Quorate (synced to disk)', 'akd (in memory)', 'Quorate ÷ akd'],
      ...rows,
      await lookupRow(results.Level[0] as Published),
    ],
  );
}
