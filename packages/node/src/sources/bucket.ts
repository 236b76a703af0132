import type { Readable } from 'node:stream';
import type { Step } from '@quorate/core';

/** A place in a listing: that of a page's `next`, or else the key of an epoch, or else the start. */
export interface Place {
  token?: string;
  afterEpoch?: number;
}

export interface Page {
  /** The newest epoch on it. Keys sort as text, so other pages may have newer ones. */
  newest: number | undefined;
  next: string | undefined;
}

/** Where a log publishes its steps. */
export interface Source {
  /** The steps that it has for this epoch, in the same order for all who ask. */
  stepsAt(epoch: number, signal: AbortSignal): Promise<Step[]>;
  /** A source that cannot have gaps needs no listing. */
  pageAt?(place: Place, signal: AbortSignal): Promise<Page>;
}

/** A store of audit blobs under the keys EPOCH/PREVIOUS/CURRENT. */
export interface Bucket extends Source {
  pageAt(place: Place, signal: AbortSignal): Promise<Page>;
  /** On a retry, no cached copy will do: it may be what was wrong. */
  open(step: Step, signal: AbortSignal, isRetry: boolean): Promise<Readable>;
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
