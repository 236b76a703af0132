import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { AkdConfiguration } from '@quorate/core/akd';
import { utf8ToBytes } from '@quorate/core/bytes';
import {
  decodeLookupProof,
  encodeLookupProof,
  type LookupProof,
  verifyLookup,
} from '@quorate/core/lookup';
import { Directory, type Entry, placeOf } from '@quorate/directory';
import { useFastestCurve } from '@quorate/host/curve';
import { akdTestVrfSecret } from '../../test/conformance/akd-test-key.js';
import { askAkd, headOf, requests, verdictOf } from '../../test/interop/akd-directory.js';
import { buildDir, scratchDir } from '../../test/support/cli.js';
import { elapsedMs, median, printTable } from './measure.js';

const configuration: AkdConfiguration = { name: 'whatsapp_v1' };
const epochs = 10;
const lookups = 200;

/** Milliseconds for each piece of the same work. */
interface Timings {
  ours: number[];
  theirs: number[];
}

function entryAt(index: number): Entry {
  const name = utf8ToBytes(`user-${index}@example.org`);
  return { name, value: createHash('sha256').update(name).digest() };
}

type Tree = Awaited<ReturnType<Directory['claim']>>;

async function timePublishing(directory: Tree, namesPerEpoch: number): Promise<Timings> {
  const batches = Array.from({ length: epochs }, (_, epoch) =>
    Array.from({ length: namesPerEpoch }, (_, index) => entryAt(epoch * namesPerEpoch + index)),
  );
  const ours: number[] = [];
  for (const batch of batches) ours.push(await elapsedMs(() => directory.publish(batch)));
  const answers = await askAkd(configuration, batches.map(requests.publish));
  deepStrictEqual(answers.at(-1)?.text, headOf(await directory.view(directory.epoch)));
  return { ours, theirs: answers.map((answer) => answer.elapsedMs) };
}

/** From the encoded proof to the value, on both sides. */
async function timeLookups(directory: Tree, names: number): Promise<Timings> {
  const view = await directory.view(directory.epoch);
  const ours: number[] = [];
  const verdicts: string[] = [];
  const script: string[] = [];
  for (let lookup = 0; lookup < lookups; lookup++) {
    const { name } = entryAt(Math.floor((lookup * names) / lookups));
    const proof = encodeLookupProof(
      (await directory.lookup({ name, epoch: view.epoch })) as LookupProof,
    );
    const startedAt = performance.now();
    const version = verifyLookup(view, name, decodeLookupProof(proof));
    ours.push(performance.now() - startedAt);
    verdicts.push(verdictOf([version]));
    script.push(requests.verifyLookup(view, name, proof));
  }
  const answers = await askAkd(configuration, script);
  deepStrictEqual(
    answers.map(({ text }) => text),
    verdicts,
  );
  return { ours, theirs: answers.map((answer) => answer.elapsedMs) };
}

function rowOf(title: string, timings: Timings, summarize: (ms: number[]) => number): string[] {
  const [ours, theirs] = [summarize(timings.ours), summarize(timings.theirs)];
  return [title, `${ours.toFixed(3)} ms`, `${theirs.toFixed(3)} ms`, (ours / theirs).toFixed(1)];
}

/** Both directories grow from the same batches, and must end at the same root. */
export async function benchDirectory(namesPerEpoch = 10_000): Promise<void> {
  const { curve } = await useFastestCurve();
  const place = await placeOf(join(scratchDir(), 'store'));
  await Directory.create(place, configuration, akdTestVrfSecret);
  const workerScript = pathToFileURL(join(buildDir, 'label-worker.js'));
  const opened = await Directory.open(place, { vrfSecret: akdTestVrfSecret, workerScript });
  const directory = await opened.claim();
  try {
    const names = epochs * namesPerEpoch;
    const publishing = await timePublishing(directory, namesPerEpoch);
    const publishingRow = (epoch: number): string[] =>
      rowOf(
        `Publishing, per name, in the epoch that reaches ${(epoch * namesPerEpoch).toLocaleString('en')}`,
        publishing,
        (ms) => (ms[epoch - 1] ?? Number.NaN) / namesPerEpoch,
      );
    printTable(
      `A directory that gains ${namesPerEpoch.toLocaleString('en')} names an epoch, with ${curve}`,
      [
        [
          'Work',
          'Quorate (one thread, synced to disk)',
          'akd (all cores, in memory)',
          'Quorate ÷ akd',
        ],
        publishingRow(1),
        publishingRow(epochs),
        rowOf(
          'Verifying a lookup, median, one thread each',
          await timeLookups(directory, names),
          median,
        ),
      ],
    );
  } finally {
    await opened.close();
  }
}
