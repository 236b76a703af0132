// The places in which a command can look at a log's blobs before the quorum does.
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { QuorateError, type Step } from '@quorate/core';
import { withRetries } from '@quorate/host/network';
import { reasonOf } from '@quorate/host/system';
import { bucketAt, findNewest, type Newest } from '@quorate/node/akd';
import { limits } from '@quorate/protocol';
import { withScratchDir } from '../../terminal/scratch.js';
import { findBlobs } from './blobs.js';

const stallMs = 20_000;
const searchMs = 300_000;

export interface BlobStore {
  name: string;
  stepsAt(epoch: number): Promise<Step[]>;
  /** Undefined if it shows none. */
  newestEpoch(): Promise<number | undefined>;
  /** Lends the path of a file that holds the step's blob. */
  withBlob<T>(step: Step, use: (path: string) => T): Promise<T>;
}

export async function sampleAt(path: string): Promise<BlobStore> {
  const blobs = await findBlobs([path]);
  const files = new Map(blobs.map(({ step, proof }) => [step, proof.data]));
  return {
    name: `the sample ${path}`,
    stepsAt: async (epoch) => [...files.keys()].filter((step) => step.epoch === epoch),
    newestEpoch: async () => blobs.at(-1)?.step.epoch,
    withBlob: async (step, use) => use(files.get(step) ?? path),
  };
}

async function* bounded(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    if (bytes > limits.proofBytesMax) throw new Error(`it has over ${limits.proofBytesMax} bytes`);
    yield chunk;
  }
}

export function newestAt(url: string): Promise<Newest> {
  return findNewest(bucketAt(url, stallMs), AbortSignal.timeout(searchMs));
}

export function sourceAt(url: string): BlobStore {
  const bucket = bucketAt(url, stallMs);
  const name = `the source ${url}`;
  // A stall ends a request, but a large blob may take as long as it needs.
  const { signal } = new AbortController();
  const read = <T>(what: string, work: () => Promise<T>): Promise<T> =>
    withRetries(work).catch((error: unknown) => {
      throw new QuorateError('unreachable', `Cannot read ${what}: ${reasonOf(error)}.`);
    });
  return {
    name,
    stepsAt: (epoch) => read(name, () => bucket.stepsAt(epoch, signal)),
    // A bucket may refuse a listing that has no prefix, and members can follow it all the same.
    newestEpoch: () =>
      newestAt(url).then(
        ({ steps }) => steps[0]?.epoch,
        () => undefined,
      ),
    // By way of a file, so that the verifier's copy is the only one in memory.
    withBlob: (step, use) =>
      withScratchDir(async (dir) => {
        const path = join(dir, 'blob');
        await read(`the blob of epoch ${step.epoch} at ${name}`, async () => {
          const { body } = await bucket.open(step, signal, false);
          await pipeline(body, bounded, createWriteStream(path));
        });
        return use(path);
      }),
  };
}
