import { createHash } from 'node:crypto';
import {
  type Attestation,
  attestationOf,
  invariant,
  QuorateError,
  type Signer,
  type Step,
} from '@quorate/core';
import {
  type EpochRequest,
  epochStatementOf,
  type Lineage,
  limits,
  type Namespace,
  type ProofDigest,
  publishEpoch,
  type Receipt,
} from '@quorate/protocol';
import { reasonOf } from '../system-errors.js';
import { chunksOf, type ProofData } from '../transport/streams.js';
import type { Attachment } from './quorum-client.js';

export interface EpochSubmission {
  request: EpochRequest;
  attachment: Attachment;
}

/** Reads the proof once: to hash it, and to keep it if it is small enough to ride along. */
async function digestProof(proof: ProofData): Promise<{ digest: ProofDigest; inline?: string }> {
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

/** Signs a step as its publisher. One who is not can still point the voters to the source. */
export async function prepareEpoch(
  sender: Signer,
  quorum: string,
  namespace: Pick<Namespace, 'name'> & Partial<Namespace>,
  step: Step,
  proof: ProofData,
): Promise<EpochSubmission> {
  if (namespace.source && namespace.publisherKey !== sender.publicKey) {
    const { epoch, previous, current } = step;
    const request = { namespace: namespace.name, epoch, previous, current, publication: null };
    return { request: { type: 'epoch', ...request }, attachment: {} };
  }
  const { digest, inline } = await digestProof(proof);
  const request = publishEpoch(sender, quorum, namespace.name, step, digest);
  return { request, attachment: inline === undefined ? { upload: { proof } } : { inline } };
}

/** For the receipt of an epoch or of a new namespace. */
export function attestationFrom({ decision }: Receipt, lineage: Lineage): Attestation {
  const attested = epochStatementOf(decision.entry);
  const { key } = lineage.rosterDeciding(decision.entry.height);
  invariant(attested && key && decision.signature, 'the receipt holds an attestation');
  return attestationOf(attested, decision.signature, key.publicKey);
}
