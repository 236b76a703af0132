import { QuorateError, type Step } from '@quorate/core';
import type { Namespace } from '@quorate/protocol';
import { findRival } from './rival.js';
import type { Source } from './source.js';
import type { Survey } from './survey.js';

/** How long a source may take to show an epoch that was signed without it, as a publisher's is. */
const graceMs = 30_000;
const searchPages = 2;

export interface Signed {
  source: Source;
  signedDigestAt(epoch: number): string | undefined;
  onRival(rival: Step): void;
}

/** Checks that a source with nothing new still tells the history that was signed. */
export class SignedHistory {
  readonly #signed: Signed;
  readonly #survey: Survey;
  readonly #signal: AbortSignal;
  /** The source has had its time to show the epochs up to this one. */
  #owed: number;
  #awaited: { epoch: number; since: number } | undefined;
  #hasRival = false;

  constructor(namespace: Namespace, signed: Signed, survey: Survey, signal: AbortSignal) {
    this.#signed = signed;
    this.#survey = survey;
    this.#signal = signal;
    this.#owed = namespace.publisherKey ? -1 : namespace.latest.epoch;
  }

  noteShown(epoch: number): void {
    this.#owed = Math.max(this.#owed, epoch);
    this.#awaited = undefined;
    this.#hasRival = false;
  }

  /**
   * @throws QuorateError `fork` for another root. For a missing epoch it is `proof-unavailable`,
   * since absence proves nothing.
   */
  async check(namespace: Namespace): Promise<void> {
    const { epoch, digest } = namespace.latest;
    const listed = await this.#signed.source.stepsAt(epoch, this.#signal);
    if (listed.some(({ current }) => current === digest)) return this.noteShown(epoch);
    if (listed.length > 0) return this.#checkForRival(namespace);
    if (this.#mayLackLatest(namespace) || this.#isInGrace(epoch)) return;

    const awaited = this.#awaited?.epoch ?? epoch;
    // A source may refuse a listing of the whole bucket, and the survey still find enough.
    const failure = await this.#survey.look(searchPages, awaited).catch((error: Error) => error);
    const { newest = -1 } = this.#survey;
    if ((!failure && newest === epoch) || this.#mayLackLatest(namespace)) return;
    await this.#checkForRival(namespace, newest);
    if (newest >= awaited && epoch > this.#owed) {
      // It trails a publisher, but keeps moving.
      this.#awaited = { epoch, since: performance.now() };
      return;
    }
    if (failure) throw failure;
    const instead = newest < 0 ? '' : ` Its newest is epoch ${newest}.`;
    throw new QuorateError(
      'proof-unavailable',
      `The source does not have epoch ${epoch}, which is signed, or any later one.${instead} It may have been emptied or rolled back.`,
    );
  }

  /** A log need not have begun, and a bucket may expire an epoch once it has a later one. */
  #mayLackLatest({ root, latest }: Namespace): boolean {
    const { newest } = this.#survey;
    return newest === undefined ? latest.epoch === root.epoch : newest > latest.epoch;
  }

  #isInGrace(epoch: number): boolean {
    if (epoch <= this.#owed || this.#hasRival) return false;
    this.#awaited ??= { epoch, since: performance.now() };
    return performance.now() - this.#awaited.since < graceMs;
  }

  async #checkForRival(namespace: Namespace, held?: number): Promise<void> {
    const { source, signedDigestAt, onRival } = this.#signed;
    const rival = await findRival(source, namespace, signedDigestAt, this.#signal, held);
    // An empty source has not mended its history by that.
    if (rival || held !== -1) this.#hasRival = Boolean(rival);
    if (!rival) return;
    onRival(rival);
    throw new QuorateError(
      'fork',
      `From epoch ${rival.epoch} on, the source has another history than the signed one.`,
    );
  }
}
