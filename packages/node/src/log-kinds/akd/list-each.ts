import { setMaxListeners } from 'node:events';
import type { Step } from '@quorate/core';
import { asksForPause, type Bucket } from './bucket.js';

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
