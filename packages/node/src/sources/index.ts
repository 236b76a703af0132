import { logKindOf, type Step } from '@quorate/core';
import type { Namespace } from '@quorate/protocol';
import type { Bucket, Source } from './bucket.js';
import { ConiksServer } from './coniks-server.js';
import { FolderBucket } from './folder-bucket.js';
import { S3Bucket } from './s3-bucket.js';

export function bucketAt(source: string, stallMs: number): Bucket {
  if (source.startsWith('file:')) return new FolderBucket(source);
  return new S3Bucket(source, stallMs);
}

export function sourceOf({ log }: Namespace, url: string, stallMs: number): Source {
  const { records } = logKindOf(log);
  return records ? new ConiksServer(url, records, stallMs) : bucketAt(url, stallMs);
}

/** By doubling and then halving, from an epoch that is there. Epochs must have no gaps. */
export async function newestWhere(
  has: (epoch: number) => Promise<boolean>,
  known: number,
): Promise<number> {
  let newest = known;
  let stride = 1;
  for (; await has(newest + stride); stride *= 2) newest += stride;
  for (stride /= 2; stride >= 1; stride /= 2) {
    if (await has(newest + stride)) newest += stride;
  }
  return newest;
}

/** A listing is in text order, and of a production log it is too long to read. */
export function newestEpoch(source: Source, known: number, signal: AbortSignal): Promise<number> {
  return newestWhere(async (epoch) => (await source.stepsAt(epoch, signal)).length > 0, known);
}

/** The steps that the source has for its newest epoch: none if it is empty, and rarely several. */
export async function newestSteps(bucket: Bucket, signal: AbortSignal): Promise<Step[]> {
  const known = await bucket.anyEpoch(signal);
  return known === undefined
    ? []
    : bucket.stepsAt(await newestEpoch(bucket, known, signal), signal);
}
