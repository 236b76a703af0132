// An idle log sends its last checkpoint again for a fresh time, and so can any stranger. Each such
// refresh is an entry, so they are rationed. Whoever comes too soon gets the stored cosignature.
import { QuorateError } from '@quorate/core';
import type { Head, Witness } from './schemas.js';

/** A cosignature counts in seconds. The wait doubles up to just under Sigsum's interval of 10 s. */
const firstWaitMs = 1000;
const longestWaitMs = 8000;

/** All logs share four refreshes a second, and may save up 64. */
const costMs = 250;
const savedMsMax = 64 * costMs;

/** Beyond that, all logs share two a second, in equal parts that no replay can take from another. */
const ownPartMsPerLog = 500;

/**
 * `keyHeight` is where the present quorum key came in.
 *
 * @throws QuorateError `busy` if it is too soon.
 */
export function refreshed(
  witness: Witness,
  head: Head,
  timestamp: number,
  keyHeight: number,
): Witness {
  const ageMs = timestamp - head.timestamp;
  const ownWaitMs = Math.max(longestWaitMs, witness.logs.length * ownPartMsPerLog);
  // An age below zero follows a date that was set back.
  if (ageMs >= ownWaitMs || ageMs < 0 || head.height <= keyHeight) return witness;

  const spentMs = Math.max(witness.refreshedUntil - timestamp, 0);
  const waitMs = Math.min(firstWaitMs * 2 ** head.refreshes, longestWaitMs);
  const isSpent = spentMs >= savedMsMax && spentMs <= savedMsMax + costMs;
  if (ageMs < waitMs || isSpent) {
    throw new QuorateError('busy', 'This tree was cosigned a moment ago. Try again later.');
  }
  // More than can ever be spent is also left by a date that was set back.
  return { ...witness, refreshedUntil: timestamp + (spentMs < savedMsMax ? spentMs : 0) + costMs };
}
