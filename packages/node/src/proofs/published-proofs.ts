import type { Readable } from 'node:stream';
import { convicts } from '@quorate/client/evidence';
import type { ProofData } from '@quorate/host/files';
import { type Identity, sha256Of } from '@quorate/host/identity';
import { dial, paths, receiveChunks } from '@quorate/host/wss';
import type { Check, ProofDigest } from '@quorate/protocol';
import { keepIfPublished, notAsPublished, type Offers } from './offers.js';
import type { Spool } from './spool.js';
import { unavailable } from './unavailable.js';
import type { Verifier } from './verifier.js';

export type ProofCheck = Extract<Check, { type: 'proof' }>;

export interface ProofTools {
  identity: Identity;
  spool: Spool;
  offers: Offers;
  verifier: Verifier;
  /** Resolves once the proof is no longer needed. */
  onInvalidProof(check: ProofCheck, proof: ProofData): Promise<void>;
}

async function obtain(
  { identity, offers, spool }: ProofTools,
  { proof: inline, leader, namespace }: ProofCheck,
  published: ProofDigest,
  signal: AbortSignal,
): Promise<{ proof: ProofData; discard?: () => Promise<void> }> {
  const { proofHash, proofBytes } = published;
  if (inline !== undefined) {
    // A copy, since a small Buffer is a view of a shared pool that would be sent along.
    const proof = new Uint8Array(Buffer.from(inline, 'base64'));
    if (sha256Of(proof) === proofHash && proof.length === proofBytes) return { proof };
    throw notAsPublished();
  }
  if (leader.identityKey === identity.signer.publicKey)
    return { proof: await offers.obtain(proofHash) };

  const open = async (): Promise<Readable> =>
    receiveChunks(await dial(identity, leader, paths.proof + proofHash, signal));
  const owner = `${leader.identityKey} ${namespace.name}`;
  const spooled = await spool.receive(
    { owner, bytesMax: proofBytes, isRelayed: true, open },
    signal,
  );
  const { path, discard } = await keepIfPublished(spooled, published);
  return { proof: path, discard };
}

/**
 * Gets hold of the proof that a publisher signed for, by way of the leader, and verifies it.
 * @throws QuorateError: the verifier's verdict, or `proof-unavailable` where there is none.
 */
export async function verifyPublished(
  tools: ProofTools,
  check: ProofCheck,
  published: ProofDigest,
  signal: AbortSignal,
): Promise<void> {
  const { verifier, onInvalidProof } = tools;
  const { namespace, request, leader } = check;
  const { epoch, previous, current } = request;
  const step = { epoch, previous, current };
  const { proof, discard } = await obtain(tools, check, published, signal).catch((error) => {
    throw unavailable(`The proof of epoch ${epoch} could not be had from ${leader.name}`, error);
  });
  try {
    await verifier.verify({ namespace: namespace.name, log: namespace.log, step, proof }, signal);
  } catch (error) {
    if (convicts(error)) await onInvalidProof(check, proof);
    throw error;
  } finally {
    await discard?.();
  }
}
