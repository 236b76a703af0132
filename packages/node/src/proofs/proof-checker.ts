import type { Readable } from 'node:stream';
import type { Check, ProofDigest } from '@quorate/protocol';
import type { Detective } from '../evidence/detective.js';
import { convicts } from '../evidence/evidence-file.js';
import type { Identity } from '../folder/identity.js';
import type { SourceProofs } from '../sources/source-proofs.js';
import { dial } from '../transport/dial.js';
import { paths } from '../transport/paths.js';
import { type ProofData, receiveChunks } from '../transport/streams.js';
import { keepIfPublished, notAsPublished, type Offers } from './offers.js';
import { hashOf, type Spool } from './spool.js';
import { unavailable } from './unavailable.js';
import type { Verifier } from './verifier.js';

type ProofCheck = Extract<Check, { type: 'proof' }>;

interface Parts {
  identity: Identity;
  spool: Spool;
  offers: Offers;
  verifier: Verifier;
  sourceProofs: SourceProofs;
  detective: Detective;
}

/** Gets hold of an epoch's proof, from wherever its authority allows, and verifies it. */
export class ProofChecker {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** @throws QuorateError: the verifier's verdict, or `proof-unavailable` where there is none. */
  async check(check: ProofCheck, signal: AbortSignal): Promise<void> {
    const { verifier, sourceProofs, detective } = this.#parts;
    const { namespace, request, leader } = check;
    // A record is its own proof, and this member's ledger rules have checked it.
    if (request.record) return;
    const { epoch, previous, current, publication } = request;
    const step = { epoch, previous, current };
    if (!publication) return sourceProofs.verifyIfListed(namespace, step);

    const { proof, discard } = await this.#obtain(check, publication, signal).catch(
      (error: unknown) => {
        throw unavailable(
          `The proof of epoch ${epoch} could not be had from ${leader.name}`,
          error,
        );
      },
    );
    try {
      await verifier.verify({ namespace: namespace.name, log: namespace.log, step, proof }, signal);
    } catch (error) {
      if (convicts(error)) await detective.onInvalidProof(namespace, request, proof);
      throw error;
    } finally {
      await discard?.();
    }
  }

  async #obtain(
    { proof: inline, leader, namespace }: ProofCheck,
    published: ProofDigest,
    signal: AbortSignal,
  ): Promise<{ proof: ProofData; discard?: () => Promise<void> }> {
    const { identity, offers, spool } = this.#parts;
    const { proofHash, proofBytes } = published;
    if (inline !== undefined) {
      // A copy, since a small Buffer is a view of a shared pool that would be sent along.
      const proof = new Uint8Array(Buffer.from(inline, 'base64'));
      if (hashOf(proof) === proofHash && proof.length === proofBytes) return { proof };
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
}
