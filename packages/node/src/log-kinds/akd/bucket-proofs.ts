import type { Readable } from 'node:stream';
import { QuorateError, type Step } from '@quorate/core';
import { Throttled } from '@quorate/host/network';
import { limits, type Namespace } from '@quorate/protocol';
import { type Spooled, TooLong } from '../../proofs/spool.js';
import { unavailable } from '../../proofs/unavailable.js';
import type { AuditorTools } from '../auditor.js';
import { Attempts } from './attempts.js';
import { asksForPause, type Bucket, keyOf } from './bucket.js';

/**
 * Proofs up to this size overlap as far as the spool allows. A larger one reserves the most that a
 * proof may have, so two go at a time: more would only take bandwidth from the one that is due.
 */
export const smallProofBytesMax = 4 * 2 ** 20;

type Tools = Pick<AuditorTools, 'spool' | 'verifier' | 'stallMs'>;

/** Fetches and verifies each step of one namespace's bucket once. */
export class BucketProofs {
  readonly #bucket: Bucket;
  readonly #namespace: Pick<Namespace, 'name' | 'log' | 'source'>;
  readonly #tools: Tools;
  readonly #fetches = new Attempts<void>(Number.POSITIVE_INFINITY);
  readonly #verified = new Set<number>();
  #signed: number;
  #wasLastLarge = false;
  /** A `Retry-After` for one epoch also holds for the later ones, which may be waiting in line. */
  #pause = { epoch: 0, until: 0 };

  constructor(bucket: Bucket, namespace: Namespace, tools: Tools) {
    this.#bucket = bucket;
    this.#namespace = namespace;
    this.#tools = tools;
    this.#signed = namespace.latest.epoch;
  }

  has(step: Step): boolean {
    return this.#fetches.has(keyOf(step));
  }

  /** @throws QuorateError: the verifier's verdict, or `proof-unavailable` where there is none. */
  verify(step: Step): Promise<void> {
    return this.#fetches.share(keyOf(step), step.epoch, (signal, isRetry) =>
      this.#fetchAndVerify(step, isRetry, signal),
    );
  }

  dropThrough(signed: number): void {
    this.#signed = signed;
    this.#fetches.dropThrough(signed);
    for (const epoch of this.#verified) if (epoch <= signed) this.#verified.delete(epoch);
  }

  async #fetchAndVerify(step: Step, isRetry: boolean, signal: AbortSignal): Promise<void> {
    const { name, log, source } = this.#namespace;
    const spooled = await this.#fetch(step, isRetry, signal).catch((error: unknown) => {
      throw unavailable(`The proof of epoch ${step.epoch} could not be had from ${source}`, error);
    });
    this.#wasLastLarge = spooled.proofBytes > smallProofBytesMax;
    try {
      const job = { namespace: name, log, step, proof: await spooled.load() };
      await this.#tools.verifier.verify(job, signal);
      this.#verified.add(step.epoch);
    } catch (error) {
      // Nothing at a source is signed, so a blob that does not decode may just be cut short.
      if (error instanceof QuorateError && error.code !== 'proof-malformed') throw error;
      throw unavailable(`The proof of epoch ${step.epoch} at ${source} cannot be read`, error);
    } finally {
      await spooled.discard();
    }
  }

  /** Only the answer tells the size, and waiting for room with it open would let it time out. */
  async #fetch(step: Step, isRetry: boolean, signal: AbortSignal): Promise<Spooled> {
    const { spool, stallMs } = this.#tools;
    const receive = (bytesMax: number, isAgain = isRetry): Promise<Spooled> => {
      // It has room of its own, or it would wait for the later downloads that took its place.
      const isUrgent = isAgain && this.#isEarliestUnverified(step.epoch);
      const owner = `${isUrgent ? 'retry at the source' : 'source'} of ${this.#namespace.name}`;
      const open = (): Promise<Readable> => this.#open(step, bytesMax, isRetry, signal);
      return spool.receive({ owner, bytesMax, rank: step.epoch, stallMs, open }, signal);
    };
    // The epoch that is due must not lose time by starting over.
    if (step.epoch <= this.#signed + 1 || this.#wasLastLarge) return receive(limits.proofBytesMax);
    return receive(smallProofBytesMax).catch((error: unknown) => {
      if (!(error instanceof TooLong)) throw error;
      this.#wasLastLarge = true;
      return receive(limits.proofBytesMax, true);
    });
  }

  #isEarliestUnverified(epoch: number): boolean {
    let earliest = this.#signed + 1;
    while (this.#verified.has(earliest)) earliest++;
    return epoch <= earliest;
  }

  async #open(
    step: Step,
    bytesMax: number,
    isRetry: boolean,
    signal: AbortSignal,
  ): Promise<Readable> {
    const pauseMs = this.#pause.until - performance.now();
    if (pauseMs > 0 && step.epoch > this.#pause.epoch)
      throw new Throttled('with Retry-After', pauseMs);
    const { body, bytes = 0 } = await this.#bucket.open(step, signal, isRetry).catch((error) => {
      if (asksForPause(error)) this.#pauseFrom(step.epoch, error.retryAfterMs);
      throw error;
    });
    if (bytes <= bytesMax) return body;
    body.destroy();
    throw new TooLong(bytesMax);
  }

  #pauseFrom(epoch: number, ms: number): void {
    const now = performance.now();
    const earlier = this.#pause.until > now ? this.#pause : { epoch, until: now };
    this.#pause = {
      epoch: Math.min(earlier.epoch, epoch),
      until: Math.max(earlier.until, now + ms),
    };
  }
}
