import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError, type Step } from '@quorate/core';
import type { Namespace } from '@quorate/protocol';
import { reasonOf } from '../system-errors.js';
import { backoffMs, failureMsMax } from './backoff.js';
import type { Source } from './bucket.js';
import { newestEpoch } from './index.js';

/** Epochs that are fetched and verified while an earlier one is being decided. */
const aheadMax = 4;
const surveyMs = 30_000;
const gapDoublingsMax = 20;

export interface Scouting {
  source: Source;
  pollMsMax: number;
  verify(namespace: Namespace, step: Step): Promise<void>;
  /** @throws QuorateError `fork` if the source no longer tells the history that was signed. */
  checkHistory(namespace: Namespace, signal: AbortSignal): Promise<void>;
  /** While this node catches up on the ledger, the next epochs are signed already. */
  isBehind(): boolean;
  warn(code: string, message: string): void;
}

function isFaultOfBlob(error: unknown): boolean {
  if (!(error instanceof QuorateError)) return false;
  const { code, cause } = error;
  return (
    code !== 'proof-unavailable' ||
    (cause instanceof QuorateError && cause.code === 'proof-malformed')
  );
}

/** Looks ahead in one namespace's source, and keeps a short line of steps that it has verified. */
export class Follower {
  /** The newest epoch seen at the source. */
  newestEpoch: number;
  error: string | null = null;
  readonly #scouting: Scouting;
  readonly #stop = new AbortController();
  #wake = new AbortController();
  #namespace: Namespace;
  #ahead: { step: Step; verifiedAt: number }[] = [];
  #signedAt = performance.now();
  #dueSince: number | undefined;
  #failingSince: number | undefined;
  #surveyedAt = Number.NEGATIVE_INFINITY;
  #surveys = 0;

  constructor(namespace: Namespace, scouting: Scouting) {
    this.#namespace = namespace;
    this.#scouting = scouting;
    this.newestEpoch = namespace.latest.epoch;
    void this.#run();
  }

  get namespace(): Namespace {
    return this.#namespace;
  }

  /** The step to be signed next, and for how long it could have been. */
  get next(): { step: Step; waitedMs: number } | undefined {
    const [first] = this.#ahead;
    if (!first) return undefined;
    return {
      step: first.step,
      waitedMs: performance.now() - Math.max(first.verifiedAt, this.#signedAt),
    };
  }

  /** How long an epoch has been due, or the source failing. An idle log has no lag. */
  get lagMs(): number {
    const now = performance.now();
    return now - Math.min(this.#dueSince ?? now, this.#failingSince ?? now);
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
    this.newestEpoch = Math.max(this.newestEpoch, epoch);
    this.#dueSince = this.newestEpoch > epoch ? this.#signedAt : undefined;
    this.#wake.abort();
  }

  stop(): void {
    this.#stop.abort();
    this.#wake.abort();
  }

  async #run(): Promise<void> {
    const { pollMsMax, warn } = this.#scouting;
    let misses = 0;
    while (!this.#stop.signal.aborted) {
      const wake = new AbortController();
      this.#wake = wake;
      const { epoch } = this.#tip();
      let waitMs = 0;
      try {
        const hasFound = await this.#scout();
        this.error = null;
        this.#failingSince = undefined;
        misses = hasFound ? 0 : misses + 1;
        if (!hasFound) waitMs = backoffMs(misses, pollMsMax);
      } catch (error) {
        // The quorum moved on meanwhile, which cancels the work.
        if (this.#stop.signal.aborted || this.#tip().epoch !== epoch) continue;
        const { source } = this.#namespace;
        this.error =
          error instanceof QuorateError ? error.message : `${source}: ${reasonOf(error)}.`;
        this.#failingSince ??= performance.now();
        warn(error instanceof QuorateError ? error.code : 'proof-unavailable', this.error);
        waitMs = backoffMs(++misses, failureMsMax, error);
      }
      await sleep(waitMs, undefined, { signal: wake.signal }).catch(() => {
        misses = 0;
      });
    }
  }

  #tip(): { epoch: number; digest: string } {
    const last = this.#ahead.at(-1)?.step;
    return last ? { epoch: last.epoch, digest: last.current } : this.#namespace.latest;
  }

  /** Returns whether it verified another step. */
  async #scout(): Promise<boolean> {
    const { source, checkHistory, isBehind, warn } = this.#scouting;
    if (isBehind()) return false;
    this.#survey();
    if (this.#ahead.length >= aheadMax) return false;

    const tip = this.#tip();
    const epoch = tip.epoch + 1;
    const listed = await source.stepsAt(epoch, this.#stop.signal);
    const following = listed.filter(({ previous }) => previous === tip.digest);
    if (following.length === 0) await checkHistory(this.#namespace, this.#stop.signal);
    if (listed.length === 0) {
      if (this.newestEpoch < epoch) return false;
      throw new QuorateError(
        'epoch-gap',
        `The source has epoch ${this.newestEpoch}, but does not list epoch ${epoch}.`,
      );
    }
    this.newestEpoch = Math.max(this.newestEpoch, epoch);
    if (epoch > this.#namespace.latest.epoch) this.#dueSince ??= performance.now();
    if (listed.length > 1)
      warn('fork', `The source has ${listed.length} objects for epoch ${epoch}.`);

    // All members try them in the same order, and the ledger takes only one in any case.
    let failure: unknown = new QuorateError(
      listed[0]?.record ? 'link-broken' : 'fork',
      `Epoch ${epoch} at the source does not start from ${tip.digest}, the root of epoch ${tip.epoch}.`,
    );
    for (const step of following) {
      try {
        await this.#scouting.verify(this.#namespace, step);
      } catch (error) {
        // Only the blob's own fault passes the turn to the next. A hiccup must not pick the branch.
        if (!isFaultOfBlob(error)) throw error;
        failure = error;
        continue;
      }
      const { epoch: tipEpoch, digest } = this.#tip();
      if (tipEpoch === tip.epoch && digest === tip.digest) {
        this.#ahead.push({ step, verifiedAt: performance.now() });
      }
      return true;
    }
    throw failure;
  }

  /** Finds out now and then how many epochs are waiting. Following does not wait for that. */
  #survey(): void {
    if (performance.now() - this.#surveyedAt < surveyMs) return;
    this.#surveyedAt = performance.now();
    const noteNewest = (newest: number): void => {
      this.newestEpoch = Math.max(this.newestEpoch, newest);
    };
    this.#findNewest().then(noteNewest, () => undefined);
  }

  /** A log that seems idle may go on after a gap, so each survey also looks at another distance. */
  async #findNewest(): Promise<number> {
    const { source } = this.#scouting;
    const { signal } = this.#stop;
    const beyond = this.newestEpoch + 2 ** (1 + (this.#surveys++ % gapDoublingsMax));
    const known = (await source.stepsAt(beyond, signal)).length > 0 ? beyond : this.newestEpoch;
    return newestEpoch(source, known, signal);
  }
}
