// The body of tlog-witness's add-checkpoint.
import type { Hex } from '../../bytes.js';
import { attempt } from '../../errors.js';
import { type Checkpoint, malformed, parseCheckpoint, parseHash, parseSize } from './note.js';

export const proofHashesMax = 63;

export interface Submitted {
  oldSize: bigint;
  proof: Hex[];
  checkpoint: Checkpoint;
}

/** @throws QuorateError `checkpoint-malformed`. */
export function parseAddCheckpoint(bytes: Uint8Array): Submitted {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  const body = attempt(() => decoder.decode(bytes));
  if (body === undefined) throw malformed('the request is not UTF-8');

  const split = body.indexOf('\n\n');
  const [first = '', ...proofLines] = body.slice(0, Math.max(split, 0)).split('\n');
  const oldSize = first.startsWith('old ') ? parseSize(first.slice('old '.length)) : undefined;
  if (oldSize === undefined) {
    throw malformed('the request must start with "old SIZE", any proof lines and an empty line');
  }
  if (proofLines.length > proofHashesMax) {
    throw malformed(`its proof has over ${proofHashesMax} lines`);
  }
  const proof = proofLines.map((line, index) => {
    const hash = parseHash(line);
    if (hash) return hash;
    throw malformed(`line ${index + 1} of its proof is not a hash of 32 bytes in base64`);
  });
  return { oldSize, proof, checkpoint: parseCheckpoint(body.slice(split + 2)) };
}
