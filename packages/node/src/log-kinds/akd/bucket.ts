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

export function asksForPause(error: unknown): error is Throttled {
  return error instanceof Throttled && error.retryAfterMs > 0;
}
