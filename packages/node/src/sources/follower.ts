import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorCode, QuorateError, type Step } from '@quorate/core';
import { backoffMs, failureMsMax } from '@quorate/host/network';
import { type Namespace, rulesOf } from '@quorate/protocol';
import { unavailable } from '../proofs/unavailable.js';
import { Backlog } from './backlog.js';
import type { Share } from './share.js';
import { type Signed, SignedHistory } from './signed-history.js';
import { Survey } from './survey.js';

const surveyMs = 30_000;
/** However often it is asked to, it looks no more often than this. */
const askedLookMs = 250;
/** A log that has moved since the last survey is unlikely to be stuck at a gap. */
const surveyPages = { moving: 1, idle: 5 };

interface Dependencies extends Signed {
  pollMsMax: number;
  share(): Share;
  /** Asking again for the same step costs nothing. */
  verify(namespace: Namespace, step: Step): Promise<void>;
  /** While this node catches up on the ledger, the next epochs are signed already. */
  isBehind(): boolean;
  warn(code: string, message: string): void;
}

export interface Verified {
  step: Step;
  verifiedAt: number;
}

/** Whether a source's error says that it tells another history than the signed one. */
export function isDivergence(code: string | null): boolean {
  return code === 'fork' || code === 'link-broken';
}

function isFaultOfProof(error: unknown): boolean {
  if (!(error instanceof QuorateError)) return false;
  const { code, cause } = error;
  return (
    code !== 'proof-unavailable' ||
    (cause instanceof QuorateError && cause.code === 'proof-malformed')
  );
}

/** Looks ahead in one namespace's source, and keeps a line of steps that it has verified. */
export class Follower {
  error: string | null = null;
  errorCode: ErrorCode | null = null;
  readonly #deps: Dependencies;
  readonly #survey: Survey;
  readonly #history: SignedHistory;
  readonly #backlog: Backlog;
  readonly #stop = new AbortController();
  #wake = new AbortController();
  #namespace: Namespace;
  #ahead: Verified[] = [];
  #signedAt = performance.now();
  #dueSince: number | undefined;
  #failingSince: number | undefined;
  #surveyedAt = Number.NEGATIVE_INFINITY;
  #lookedAt = Number.NEGATIVE_INFINITY;
  #lookedInVainAt = Number.NEGATIVE_INFINITY;

  constructor(namespace: Namespace, deps: Dependencies) {
    this.#namespace = namespace;
    this.#deps = deps;
    this.#survey = new Survey(deps.source, this.#stop.signal);
    this.#history = new SignedHistory(namespace, deps, this.#survey, this.#stop.signal);
    this.#backlog = new Backlog(deps.source, this.#stop.signal);
    void this.#run();
  }

  get namespace(): Namespace {
    return this.#namespace;
  }

  /** The newest epoch that the source is known to have, or else the signed one. */
  get newestEpoch(): number {
    return Math.max(this.#survey.newest ?? 0, this.#tip().epoch);
  }

  /** The steps to be signed next, in order. */
  get line(): readonly Verified[] {
    return this.#ahead;
  }

  /** Whether it has steps to fetch or to have signed, as opposed to being idle or stuck. */
  get isBusy(): boolean {
    return this.#ahead.length > 0 || this.#backlog.isFlowing;
  }

  /** How long an epoch has been due, or the source failing. An idle log has no lag. */
  get lagMs(): number {
    const now = performance.now();
    return now - Math.min(this.#dueSince ?? now, this.#failingSince ?? now);
  }

  /**
   * Whether it has nothing to sign, by a look that began after that time. If not, it looks soon. A
   * source that fails is left alone until its next try, and its `error` stands for a look.
   */
  isDrySince(time: number): boolean {
    if (this.#ahead.length > 0) return false;
    const isFailing = this.errorCode !== null && this.errorCode !== 'epoch-gap';
    if (isFailing || this.#lookedInVainAt >= time) return true;
    const isDue = this.#lookedAt < time && performance.now() - this.#lookedAt >= askedLookMs;
    if (isDue) this.#wake.abort();
    return false;
  }

  update(namespace: Namespace): void {
    const { epoch, digest } = namespace.latest;
    const hasMoved = epoch !== this.#namespace.latest.epoch;
    this.#namespace = namespace;
    if (!hasMoved) return;
    const rest = this.#ahead.filter(({ step }) => step.epoch > epoch);
    // Where the source had two steps for an epoch, the quorum may have signed the other.
    this.#ahead = rest[0]?.step.previous === digest ? rest : [];
    this.#signedAt = performance.now();
    this.#dueSince = this.newestEpoch > epoch ? this.#signedAt : undefined;
    this.#wake.abort();
  }

  stop(): void {
    this.#stop.abort();
    this.#wake.abort();
  }

  async #run(): Promise<void> {
    const { pollMsMax, isBehind } = this.#deps;
    let misses = 0;
    let failures = 0;
    while (!this.#stop.signal.aborted) {
      const wake = new AbortController();
      this.#wake = wake;
      const { digest } = this.#tip();
      const isLooking = !isBehind();
      this.#lookedAt = performance.now();
      let waitMs: number;
      try {
        const hasFound = isLooking && (await this.#lookAhead());
        if (isLooking || !isDivergence(this.errorCode)) this.#noteSuccess();
        failures = 0;
        misses = hasFound ? 0 : misses + 1;
        if (hasFound) continue;
        waitMs = backoffMs(misses, pollMsMax);
      } catch (error) {
        // The quorum moved on meanwhile, which cancels the work and outdates any verdict.
        const isOutdated = error instanceof QuorateError && this.#tip().digest !== digest;
        if (this.#stop.signal.aborted || isOutdated) continue;
        this.#backlog.forget();
        this.#noteFailure(error);
        // A stray key far ahead must not slow the following of a log that goes on.
        const waitMsMax = this.errorCode === 'epoch-gap' ? pollMsMax : failureMsMax;
        waitMs = backoffMs(++failures, waitMsMax, error);
      }
      if (isLooking && digest === this.#namespace.latest.digest)
        this.#lookedInVainAt = this.#lookedAt;
      await sleep(waitMs, undefined, { signal: wake.signal }).catch(() => {
        misses = 0;
        failures = 0;
      });
    }
  }

  #noteSuccess(): void {
    this.error = null;
    this.errorCode = null;
    this.#failingSince = undefined;
  }

  #noteFailure(error: unknown): void {
    const { code, message } =
      error instanceof QuorateError ? error : unavailable(this.#namespace.source ?? '', error);
    this.#failingSince ??= performance.now();
    this.#deps.warn(code, message);
    // A source that cannot be read has not mended its history by that.
    if (isDivergence(this.errorCode) && !isDivergence(code)) return;
    this.error = message;
    this.errorCode = code;
  }

  /** The source tells the signed history again, so whatever fails next is the true cause. */
  #noteAgreement(): void {
    if (!isDivergence(this.errorCode)) return;
    this.error = null;
    this.errorCode = null;
  }

  #tip(): { epoch: number; digest: string } {
    const last = this.#ahead.at(-1)?.step;
    return last ? { epoch: last.epoch, digest: last.current } : this.#namespace.latest;
  }

  /** Returns whether it verified another step. */
  async #lookAhead(): Promise<boolean> {
    const { warn } = this.#deps;
    const { aheadMax, overlapMax } = this.#deps.share();
    this.#surveyIfDue();
    if (this.#ahead.length >= aheadMax) return false;

    const tip = this.#tip();
    const epoch = tip.epoch + 1;
    const listed = await this.#backlog.stepsAfter(tip, overlapMax);
    const [first] = listed;
    if (!first) {
      await this.#checkIsIdle(epoch);
      return false;
    }
    this.#survey.note(Math.max(epoch, this.#backlog.lastEpoch));
    const following = listed.filter(({ previous }) => previous === tip.digest);
    if (following.length > 0) this.#noteAgreement();
    else {
      await this.#history.check(this.#namespace);
      // The step verified ahead may be the stray one. The ledger will tell.
      if (tip.epoch > this.#namespace.latest.epoch) return false;
    }
    const isSigned = epoch <= this.#namespace.latest.epoch;
    if (isSigned && following.length > 0) return true;
    if (!isSigned) this.#dueSince ??= performance.now();
    if (listed.length > 1)
      warn('fork', `The source has ${listed.length} objects for epoch ${epoch}.`);

    // All members try them in the same order, and the ledger takes only one in any case.
    let failure: unknown;
    for (const step of following) {
      try {
        await this.#verify(step, Math.min(overlapMax, aheadMax - this.#ahead.length) - 1);
      } catch (error) {
        // Only the proof's own fault passes the turn to the next. A hiccup must not pick the branch.
        if (!isFaultOfProof(error)) throw error;
        failure = error;
        continue;
      }
      this.#history.noteShown(epoch);
      const { epoch: tipEpoch, digest } = this.#tip();
      if (tipEpoch === tip.epoch && digest === tip.digest) {
        this.#ahead.push({ step, verifiedAt: performance.now() });
      }
      return true;
    }
    throw failure ?? this.#unlinked(first, tip);
  }

  #unlinked(step: Step, tip: Namespace['latest']): QuorateError {
    const rules = rulesOf(this.#namespace.log);
    const reason = rules.describeUnlinked(step, { ...this.#namespace, latest: tip });
    return new QuorateError(
      rules.unlinkedCode,
      `Epoch ${step.epoch} at the source does not start from the signed root. ${reason}`,
    );
  }

  /** Also starts on so many of the steps after it, whose verdicts count only in their turn. */
  #verify(step: Step, laterMax: number): Promise<void> {
    const { verify } = this.#deps;
    const verdict = verify(this.#namespace, step);
    for (const later of this.#backlog.takeLikelyAfter(step, laterMax)) {
      verify(this.#namespace, later).catch(() => undefined);
    }
    return verdict;
  }

  /** @throws QuorateError unless the source lacks the next epoch only because there is none yet. */
  async #checkIsIdle(next: number): Promise<void> {
    await this.#survey.confirmPast(this.#namespace.latest.epoch);
    if (this.newestEpoch <= this.#namespace.latest.epoch) this.#dueSince = undefined;
    await this.#history.check(this.#namespace);
    this.#noteAgreement();
    const { newestEpoch } = this;
    // Both may have been published since the next one was listed.
    if (newestEpoch <= next || (await this.#survey.has(next))) return;
    throw new QuorateError(
      'epoch-gap',
      `The source has epoch ${newestEpoch}, but does not list epoch ${next}.`,
    );
  }

  /** Finds out now and then how many epochs are waiting. Following does not wait for that. */
  #surveyIfDue(): void {
    if (performance.now() - this.#surveyedAt < surveyMs) return;
    const pages = this.#signedAt > this.#surveyedAt ? surveyPages.moving : surveyPages.idle;
    this.#surveyedAt = performance.now();
    this.#survey.look(pages, this.#tip().epoch).catch((error: unknown) => {
      if (this.error || this.#stop.signal.aborted) return;
      const message = `${this.#namespace.source} could not be searched for later epochs`;
      const failure = unavailable(message, error);
      this.#deps.warn(failure.code, failure.message);
    });
  }
}
