import { setMaxListeners } from 'node:events';
import type { Readable } from 'node:stream';
import type { Step } from '@quorate/core';
import { Throttled } from '@quorate/host/network';
import type { Page, Place, Source } from '../../sources/source.js';

export interface Download {
  body: Readable;
  /** What the bucket says that the blob has, if it says so. The body may be longer. */
  bytes: number | undefined;
}

/** A store of audit blobs under the keys EPOCH/PREVIOUS/CURRENT. */
export interface Bucket extends Source {
  pageAt(place: Place, signal: AbortSignal): Promise<Page>;
  /** On a retry, no cached copy will do: it may be what was wrong. */
  open(step: Step, signal: AbortSignal, isRetry: boolean): Promise<Download>;
}

/** An honest source has one. */
export const stepsPerEpochMax = 8;

export function keyOf({ epoch, previous, current }: Step): string {
  return `${epoch}/${previous}/${current}`;
}

/** Only the exact form counts, since voters must be able to derive the key from the step. */
export function stepsIn(keys: string[]): Step[] {
  return keys.toSorted().flatMap((key) => {
    const [, epoch, previous, current] =
      /^(0|[1-9]\d{0,14})\/([\da-f]{64})\/([\da-f]{64})$/.exec(key) ?? [];
    return epoch && previous && current ? { epoch: Number(epoch), previous, current } : [];
  });
}

/** `stepsFrom` with one listing for each epoch, all at once. It ends before one that fails. */
export async function listEach(
  bucket: Bucket,
  first: number,
  epochs: number,
  signal: AbortSignal,
): Promise<Step[][]> {
  // Node takes more than ten listeners for a leak.
  setMaxListeners(0, signal);
  const listings = Array.from({ length: epochs }, (_, at) => bucket.stepsAt(first + at, signal));
  const outcomes = await Promise.allSettled(listings);
  const listed: Step[][] = [];
  for (const [at, outcome] of outcomes.entries()) {
    if (outcome.status === 'fulfilled') {
      if (at === listed.length && outcome.value.length > 0) listed.push(outcome.value);
    } else if (at === 0 || asksForPause(outcome.reason)) {
      throw outcome.reason;
    }
  }
  return listed;
}

export function asksForPause(error: unknown): error is Throttled {
  return error instanceof Throttled && error.retryAfterMs > 0;
}
