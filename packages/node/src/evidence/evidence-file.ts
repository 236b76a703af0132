import { QuorateError } from '@quorate/core';
import { field } from '@quorate/protocol';
import { type Evidence, evidenceSchema, type Finding, unproven } from '@quorate/protocol/evidence';
import { z } from 'zod';
import type { Format } from '../folder/documents.js';
import { digestProof } from '../proofs/digest.js';
import type { ProofData } from '../transport/streams.js';

export interface EvidenceDocument {
  evidence: Evidence;
  /** When the node that wrote it first held it. It proves nothing. */
  seenAt: number;
}

export const evidenceFormat: Format<EvidenceDocument> = {
  name: 'quorate-evidence',
  version: 1,
  title: 'evidence file',
  schema: z.strictObject({ evidence: evidenceSchema, seenAt: field.count }),
};

/** Whether this verdict on a signed proof shows a lie. One that does not decode may be a slip. */
export function convicts(error: unknown): error is QuorateError {
  const slips = ['proof-malformed', 'proof-unavailable', 'proof-too-large'];
  return (
    error instanceof QuorateError && error.code.startsWith('proof-') && !slips.includes(error.code)
  );
}

/** Completes the check of a finding that rests on a proof. `verify` throws if that is invalid. */
export async function checkInvalidProof(
  { proofHash }: NonNullable<Finding['invalidProof']>,
  proof: ProofData,
  verify: () => unknown,
): Promise<void> {
  if ((await digestProof(proof)).digest.proofHash !== proofHash) {
    throw unproven('the proof is not the one that the publisher signed');
  }
  try {
    await verify();
  } catch (error) {
    if (convicts(error)) return;
    if (error instanceof QuorateError && error.code === 'proof-malformed')
      throw unproven('the proof does not decode');
    throw error;
  }
  throw unproven('the proof is valid');
}
