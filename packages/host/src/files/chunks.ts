import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { hostLimits } from '../system/limits.js';

/** A proof in memory, or the path of a file that holds it. */
export type ProofData = Uint8Array | string;

export function chunksOf(proof: ProofData, chunkBytes: number = hostLimits.chunkBytes): Readable {
  if (typeof proof === 'string') {
    // The file may be gone before anyone reads; the reader then sees the error.
    return createReadStream(proof, { highWaterMark: chunkBytes }).on('error', () => undefined);
  }
  const count = Math.ceil(proof.length / chunkBytes);
  return Readable.from(
    Array.from({ length: count }, (_, at) =>
      proof.subarray(at * chunkBytes, (at + 1) * chunkBytes),
    ),
  );
}
