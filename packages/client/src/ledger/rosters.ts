// Keeping a lineage in step with the ledger that is being read.
import { isDeepStrictEqual } from 'node:util';
import { verifyNatively } from '@quorate/host/identity';
import { Lineage } from '@quorate/protocol';
import type { Reader } from '../documents/readers.js';
import { flawed } from './reading.js';

/** The lineage as it was at that height. It is the same object if it has not gone further. */
export function lineageAt(lineage: Lineage, height: number): Lineage {
  const installs = lineage.installs.filter(({ entry }) => entry.height <= height);
  if (installs.length === lineage.installs.length) return lineage;
  return new Lineage(lineage.genesis, installs, verifyNatively);
}

/**
 * A retired roster that kept its keys could sign another history; a newer quorum file shows it.
 * `read` holds the installs of the ledger up to `height`, and no others.
 */
export function checkSameRosters(
  reader: Reader,
  trusted: Lineage,
  read: Lineage,
  height: number,
): void {
  for (const [index, { entry: known }] of trusted.installs.entries()) {
    const entry = read.installs[index]?.entry;
    if (entry && !isDeepStrictEqual(known, entry)) {
      const flaw = `entry ${entry.height} installs another roster than the quorum file has.`;
      throw flawed(reader, flaw);
    }
    if (!entry && known.height <= height) {
      throw flawed(reader, `entry ${known.height} does not install the quorum file's next roster.`);
    }
  }
}
