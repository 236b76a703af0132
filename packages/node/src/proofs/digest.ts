import { createHash } from 'node:crypto';
import { QuorateError } from '@quorate/core';
import { limits, type ProofDigest } from '@quorate/protocol';
import { reasonOf } from '../system-errors.js';
import { chunksOf, type ProofData } from '../transport/streams.js';

/** Reads the proof once: to hash it, and to keep it if it is small enough to ride along. */
export async function digestProof(
  proof: ProofData,
): Promise<{ digest: ProofDigest; inline?: string }> {
  const name = typeof proof === 'string' ? proof : 'The proof';
  const hash = createHash('sha256');
  const kept: Buffer[] = [];
  let proofBytes = 0;
  try {
    for await (const chunk of chunksOf(proof) as AsyncIterable<Buffer>) {
      proofBytes += chunk.length;
      if (proofBytes > limits.proofBytesMax) break;
      if (proofBytes <= limits.inlineProofBytesMax) kept.push(chunk);
      hash.update(chunk);
    }
  } catch (error) {
    throw new QuorateError('file-unreadable', `Cannot read ${name}: ${reasonOf(error)}.`);
  }
  if (proofBytes > limits.proofBytesMax) {
    throw new QuorateError('proof-too-large', `${name} has over ${limits.proofBytesMax} bytes.`);
  }
  const digest = { proofHash: hash.digest('hex'), proofBytes };
  if (proofBytes > limits.inlineProofBytesMax) return { digest };
  return { digest, inline: Buffer.concat(kept).toString('base64') };
}

export function isSameProof(left: ProofDigest, right: ProofDigest): boolean {
  return left.proofHash === right.proofHash && left.proofBytes === right.proofBytes;
}
