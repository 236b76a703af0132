import type { Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import { type Check, limits, type ProofDigest } from '@quorate/protocol';
import type { Identity } from '../folder/identity.js';
import { reasonOf } from '../system-errors.js';
import { dial } from '../transport/dial.js';
import { paths } from '../transport/paths.js';
import { type ProofData, receiveChunks } from '../transport/streams.js';
import { keepIfPublished, type Offers } from './offers.js';
import { openFromSource } from './source.js';
import { hashOf, type Spool, type Spooled } from './spool.js';
import type { Verifier } from './verifier.js';

type ProofCheck = Extract<Check, { type: 'proof' }>;

interface Parts {
  identity: Identity;
  spool: Spool;
  offers: Offers;
  verifier: Verifier;
}

/** Gets hold of an epoch's proof, from wherever its authority allows, and verifies it. */
export class ProofChecker {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** @throws QuorateError: the verifier's verdict, or `proof-unavailable` where there is none. */
  async check(check: ProofCheck, signal: AbortSignal): Promise<void> {
    const { namespace, request, leader } = check;
    const { epoch, previous, current, publication } = request;
    let spooled: Spooled | undefined;
    let proof: ProofData;
    try {
      const atHand = publication && (await this.#atHand(check, publication));
      if (atHand) {
        proof = atHand;
      } else {
        spooled = await this.#download(check, signal);
        proof = spooled.path;
      }
    } catch (error) {
      const origin = publication ? leader.name : namespace.source;
      throw unavailable(`The proof of epoch ${epoch} could not be had from ${origin}`, error);
    }
    try {
      const step = { epoch, previous, current };
      await this.#parts.verifier.verify({ log: namespace.log, step, proof }, signal);
    } catch (error) {
      if (error instanceof QuorateError) throw error;
      throw unavailable(`The proof of epoch ${epoch} could not be verified`, error);
    } finally {
      await spooled?.discard();
    }
  }

  async #atHand(check: ProofCheck, { proofHash }: ProofDigest): Promise<ProofData | undefined> {
    const { identity, offers } = this.#parts;
    if (check.proof !== undefined) {
      // A copy, since a small Buffer is a view of a shared pool that would be sent along.
      const proof = new Uint8Array(Buffer.from(check.proof, 'base64'));
      if (hashOf(proof) === proofHash) return proof;
      throw new Error('the bytes are not those that the publisher signed for');
    }
    const isOwn = check.leader.identityKey === identity.signer.publicKey;
    return isOwn ? offers.obtain(proofHash) : undefined;
  }

  async #download(
    { namespace, request, leader }: ProofCheck,
    signal: AbortSignal,
  ): Promise<Spooled> {
    const { identity, spool } = this.#parts;
    const { publication } = request;
    const owner = `${leader.identityKey} ${namespace.name}`;
    if (!publication) {
      const source = namespace.source ?? '';
      const open = (): Promise<Readable> => openFromSource(source, request, signal);
      return spool.receive({ owner, bytesMax: limits.proofBytesMax, open }, signal);
    }
    const path = paths.proof + publication.proofHash;
    const open = async (): Promise<Readable> =>
      receiveChunks(await dial(identity, leader, path, signal));
    const delivery = { owner, bytesMax: publication.proofBytes, isRelayed: true, open };
    return keepIfPublished(await spool.receive(delivery, signal), publication);
  }
}

function unavailable(what: string, cause: unknown): QuorateError {
  return new QuorateError('proof-unavailable', `${what}: ${reasonOf(cause).replace(/\.$/, '')}.`);
}
