import { type ErrorCode, QuorateError } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import type { Format } from '@quorate/host/formats';
import { field } from '@quorate/protocol';
import { type Evidence, evidenceSchema, type Finding, unproven } from '@quorate/protocol/evidence';
import { z } from 'zod';
import { digestProof, isSameProof } from '../quorum/proof-digest.js';

export interface EvidenceFile {
  evidence: Evidence;
  /** When the node that wrote it first held it. It proves nothing. */
  seenAt: number;
}

/** The latest that a Date can hold. */
export const seenAtSchema = field.count.max(8.64e15);

export const evidenceFormat: Format<EvidenceFile> = {
  name: 'quorate-evidence',
  version: 2,
  versionOf: ({ evidence }) => (evidence.kind === 'checkpoint-fork' ? 2 : 1),
  title: 'evidence file',
  schema: z.strictObject({ evidence: evidenceSchema, seenAt: seenAtSchema }),
};

/** What an honest publisher's proof gives if it is cut short, misnamed, or checked under the wrong configuration. */
const slips: ErrorCode[] = ['proof-malformed', 'proof-epoch-misnamed', 'proof-previous-mismatch'];
const lies: ErrorCode[] = [
  'proof-label-invalid',
  'proof-labels-overlap',
  'proof-current-mismatch',
  'proof-invalid',
];

/** Whether this verdict on a signed proof shows a lie. */
export function convicts(error: unknown): error is QuorateError {
  return error instanceof QuorateError && lies.includes(error.code);
}

/** Completes the check of a finding that rests on a proof. `verify` throws if that is invalid. */
export async function checkInvalidProof(
  published: NonNullable<Finding['invalidProof']>,
  proof: ProofData,
  verify: () => unknown,
): Promise<void> {
  if (!isSameProof((await digestProof(proof)).digest, published)) {
    throw unproven('the proof is not the one that the publisher signed');
  }
  try {
    await verify();
  } catch (error) {
    if (convicts(error)) return;
    if (error instanceof QuorateError && slips.includes(error.code))
      throw unproven(`${error.code} may be a slip`);
    throw error;
  }
  throw unproven('the proof is valid');
}
