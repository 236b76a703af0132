import { createHash } from 'node:crypto';
import { QuorateError } from '@quorate/core';
import { chunksOf, type ProofData } from '@quorate/host/files';
import { cannotRead } from '@quorate/host/system';
import { limits, type ProofDigest } from '@quorate/protocol';

/** Each read takes a buffer of this size, however small the file. */
const chunkBytes = 32 * 1024;

/** Reads the proof once: to hash it, and to keep it if it is small enough to ride along. */
export async function digestProof(
  proof: ProofData,
): Promise<{ digest: ProofDigest; inline?: string }> {
  const name = typeof proof === 'string' ? proof : 'The proof';
  const hash = createHash('sha256');
  const kept: Buffer[] = [];
  let proofBytes = 0;
  try {
    for await (const chunk of chunksOf(proof, chunkBytes) as AsyncIterable<Buffer>) {
      proofBytes += chunk.length;
      if (proofBytes > limits.proofBytesMax) break;
      if (proofBytes <= limits.inlineProofBytesMax) kept.push(chunk);
      hash.update(chunk);
    }
  } catch (error) {
    throw cannotRead(name, error);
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
