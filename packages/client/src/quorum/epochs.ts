import { type Attestation, attestationOf, invariant, type Signer, type Step } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import {
  type EpochRequest,
  epochStatementOf,
  type Lineage,
  type Namespace,
  publishEpoch,
  type Receipt,
} from '@quorate/protocol';
import { digestProof } from './proof-digest.js';
import type { Attachment } from './quorum-client.js';

export interface EpochSubmission {
  request: EpochRequest;
  attachment: Attachment;
}

/** The member that was asked may not know the namespace yet. */
export type Target = Pick<Namespace, 'name'> & Partial<Namespace>;

/**
 * Asks for the receipt of a step that is signed already. A member looks for that before it looks
 * at the authority, so this needs no proof, signature or record, and can never become evidence.
 */
export function lookupOf(namespace: string, { epoch, previous, current }: Step): EpochSubmission {
  const request = { namespace, epoch, previous, current, publication: null };
  return { request: { type: 'epoch', ...request }, attachment: {} };
}

/** Signs a step as its publisher, unless it has no proof to sign for or its source vouches for it. */
export async function prepareEpoch(
  sender: Signer,
  quorum: string,
  namespace: Target,
  step: Step,
  proof: ProofData | undefined,
): Promise<EpochSubmission> {
  if (proof === undefined || (namespace.source && namespace.publisherKey !== sender.publicKey)) {
    const request = { namespace: namespace.name, ...step, publication: null };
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
