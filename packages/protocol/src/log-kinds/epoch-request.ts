// The request to sign an epoch, with the two forms of authority that it can carry.
import { type Hex, type Signer, type Step, statement } from '@quorate/core';
import { z } from 'zod';
import { count, hex32, namespaceName, signature } from '../fields.js';

export const recordSchema = z.string().regex(/^(?:[0-9a-f]{2}){1,512}$/, 'expected hex');

export const epochRequestSchema = z.strictObject({
  type: z.literal('epoch'),
  namespace: namespaceName,
  epoch: count,
  previous: hex32,
  current: hex32,
  /** The publisher's word for this step and proof. Without it, voters ask the pinned source. */
  publication: z.strictObject({ proofHash: hex32, proofBytes: count, signature }).nullable(),
  /** The log's own word, where it signs its steps. It takes the place of both. */
  record: recordSchema.optional(),
});
export type EpochRequest = z.infer<typeof epochRequestSchema>;

export interface ProofDigest {
  proofHash: Hex;
  proofBytes: number;
}

export function publicationStatement(
  quorum: Hex,
  namespace: string,
  { epoch, previous, current }: Step,
  { proofHash, proofBytes }: ProofDigest,
): Uint8Array {
  const published = { quorum, namespace, epoch, previous, current, proofHash, proofBytes };
  return statement('publication', published);
}

/** Makes a request that carries the publisher's authority. */
export function publishEpoch(
  publisher: Signer,
  quorum: Hex,
  namespace: string,
  { epoch, previous, current }: Step,
  { proofHash, proofBytes }: ProofDigest,
): EpochRequest {
  const step = { epoch, previous, current };
  const proof = { proofHash, proofBytes };
  const signature = publisher.sign(publicationStatement(quorum, namespace, step, proof));
  return { type: 'epoch', namespace, ...step, publication: { ...proof, signature } };
}
