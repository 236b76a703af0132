import type { PublicState } from '@quorate/client/documents';
import { type Attestation, type Hex, invariant, QuorateError } from '@quorate/core';
import type { Upload } from '@quorate/host/http-server';
import { verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Answer,
  appendEpoch,
  attestationIn,
  type EpochRequest,
  epochIndexKey,
  errorOf,
  findHistory,
  findNamespace,
  isAnswerTo,
} from '@quorate/protocol';
import type { Offers } from '../proofs/offers.js';
import type { Spool } from '../proofs/spool.js';
import type { LedgerWatch } from './ledger-watch.js';
import { PublisherLoads } from './publisher-loads.js';
import { type Received, Receiver } from './receiver.js';
import { type Publication, type Published, UnderWay } from './under-way.js';

interface Dependencies extends PublicState {
  spool: Spool;
  offers: Offers;
  watch: LedgerWatch;
  submit(order: { request: EpochRequest; proof: string | undefined }): Promise<Answer | undefined>;
  onFork(rival: EpochRequest): void;
}

/**
 * Leads the epochs that come over HTTP. Anyone may have copied a signed request, so the member hears
 * of one only when its proof is here, and from then on no sender can withdraw it.
 */
export class Publications {
  readonly #deps: Dependencies;
  readonly #receiver: Receiver;
  readonly #loads = new PublisherLoads();
  readonly #underWay = new Map<string, UnderWay>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
    this.#receiver = new Receiver(deps.spool);
  }

  async publish(request: Published, upload: Upload): Promise<Attestation> {
    try {
      return await this.#publish(request, upload);
    } catch (error) {
      if (error instanceof QuorateError && error.code === 'fork') this.#deps.onFork(request);
      throw error;
    }
  }

  async #publish(request: Published, upload: Upload): Promise<Attestation> {
    const { watch } = this.#deps;
    for (let isConfirmed = false; ; isConfirmed = true) {
      const objection = this.#objectionTo(request);
      const repeated = this.#attestationFor(request, objection);
      if (repeated) return repeated;
      watch.checkCanLead();
      if (!objection || (objection.code === 'epoch-gap' && this.#isInLine(request))) {
        const attestation = await this.#takePart(request, upload);
        if (attestation) return attestation;
      } else if (isConfirmed) throw objection;
      // Earlier epochs that were sent at the same moment may also arrive meanwhile.
      await watch.confirm();
      upload.gone.throwIfAborted();
    }
  }

  /** The ledger's own rules, which look at the authority first. */
  #objectionTo(request: Published): QuorateError | undefined {
    try {
      appendEpoch(this.#deps.ledger(), request, verifyNatively);
      return undefined;
    } catch (error) {
      if (!(error instanceof QuorateError)) throw error;
      if (error.code !== 'unauthorized') return error;
      const message = `The signature is not that of the publisher of "${request.namespace}" on this request. It must cover this quorum's id, the path, the hash and the body's length.`;
      return new QuorateError(error.code, message);
    }
  }

  /** A request that was signed can be repeated even when its publisher has lost its authority. */
  #attestationFor(
    request: Published,
    objection: QuorateError | undefined,
  ): Attestation | undefined {
    const { archive, ledger } = this.#deps;
    const { namespace, epoch, publication } = request;
    const decision =
      epoch <= this.#signedIn(namespace) && archive.decisionFor(epochIndexKey(namespace, epoch));
    if (!decision || !isAnswerTo(request, decision.entry)) return undefined;
    const decided = decision.entry.request;
    const isSameRequest =
      decided.type === 'epoch' && decided.publication?.signature === publication.signature;
    // To the rules, any step for a signed epoch is a fork, once it has passed as the publisher's.
    const hasAuthority = objection?.code === 'fork';
    return isSameRequest || hasAuthority ? attestationIn(decision, ledger().keys) : undefined;
  }

  #signedIn(namespace: string): number {
    return findHistory(this.#deps.ledger(), namespace)?.latest.epoch ?? -1;
  }

  /** Whether it is next, or the one that is next is under way here. */
  #isInLine({ namespace, epoch }: Published): boolean {
    const next = this.#signedIn(namespace) + 1;
    return epoch === next || (this.#underWay.get(namespace)?.has(next) ?? false);
  }

  #publisherOf({ namespace }: Published): Hex | null {
    return findNamespace(this.#deps.ledger(), namespace)?.publisherKey ?? null;
  }

  /** Undefined if the request has to be judged again, since the line before it has broken. */
  async #takePart(request: Published, upload: Upload): Promise<Attestation | undefined> {
    const { namespace } = request;
    const underWay = this.#underWay.get(namespace) ?? new UnderWay();
    this.#underWay.set(namespace, underWay);
    const publication = underWay.join(request);
    try {
      if (!(await this.#awaitTurn(underWay, publication, upload.gone))) return undefined;
      if (!publication.outcome) await this.#deliver(publication, upload);
      // Awaiting the outcome itself would keep in memory every sender that has since gone.
      while (!publication.isSettled) await this.#deps.watch.news(upload.gone);
      return await publication.outcome;
    } finally {
      underWay.leave(publication);
      if (underWay.isEmpty) this.#underWay.delete(namespace);
    }
  }

  /** A body is read only when the epoch before it has come. False if that epoch is not coming. */
  async #awaitTurn(
    underWay: UnderWay,
    publication: Publication,
    gone: AbortSignal,
  ): Promise<boolean> {
    const { request } = publication;
    const { namespace, epoch } = request;
    let progress = { signed: -1, at: 0 };
    while (!publication.outcome) {
      const signed = this.#signedIn(namespace);
      const follows = epoch <= signed + 1 || underWay.hasSubmitted(epoch - 1);
      const { proofBytes } = request.publication;
      if (follows && this.#loads.invites(this.#publisherOf(request), proofBytes)) break;
      if (!this.#isInLine(request)) return false;
      if (signed !== progress.signed) progress = { signed, at: performance.now() };
      if (performance.now() - progress.at > hostLimits.stallMs) {
        const message = `Epoch ${epoch} has waited too long for its turn. Send epoch ${signed + 1} again.`;
        throw new QuorateError('busy', message);
      }
      await this.#deps.watch.news(gone);
    }
    return true;
  }

  /** Resolves when another sender's proof has come, or else when this one's has been answered. */
  async #deliver(publication: Publication, upload: Upload): Promise<void> {
    const { request, delivery } = publication;
    const received = await this.#receiver
      .receive(request.namespace, request.publication, upload, delivery.signal)
      .catch((error: unknown) => {
        if (!publication.outcome) throw error;
      });
    if (!received || publication.outcome) return received?.discard();
    const giveBack = this.#loads.take(this.#publisherOf(request), request.publication.proofBytes);
    if (!giveBack) {
      await received.discard();
      throw new QuorateError('busy', 'Too many epochs of this publisher await their answers.');
    }
    publication.outcome = this.#lead(request, received).finally(() => {
      publication.isSettled = true;
      giveBack();
    });
    delivery.abort();
    this.#deps.watch.stir();
    await publication.outcome;
  }

  async #lead(request: Published, { proof, discard }: Received): Promise<Attestation> {
    const { offers, submit, ledger } = this.#deps;
    const answered = new AbortController();
    offers.offerReceived(request.publication.proofHash, proof, answered.signal);
    const inline = typeof proof === 'string' ? undefined : Buffer.from(proof).toString('base64');
    const answer = await submit({ request, proof: inline });
    answered.abort();
    await discard();
    if (answer?.type === 'refusal') throw errorOf(answer.refusal);
    if (answer?.type !== 'receipt') throw new Error('The member could not handle a request.');
    const attestation = attestationIn(answer.receipt.decision, ledger().keys);
    invariant(attestation, 'the receipt of an epoch holds an attestation');
    return attestation;
  }
}
