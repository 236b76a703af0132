import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError, type Step } from '@quorate/core';
import { hostLimits } from '@quorate/host/system';
import { limits, type Namespace } from '@quorate/protocol';
import { unavailable } from '../../proofs/unavailable.js';
import { singleListingsMax } from '../../sources/backlog.js';
import type { Page, Place, Source } from '../../sources/source.js';
import { Attempts } from './attempts.js';
import { type Bucket, keyOf } from './bucket.js';

/** However often leaders ask, an epoch is listed no more often than this on their behalf. */
const relistMs = 250;
/** As far as a follower verifies ahead, and a page beyond that. */
const rememberedEpochsMax = limits.epochsAheadMax + 100;

/** One namespace's bucket. It notes what it has listed, so that a leader's request needs no listing. */
export class BucketListings implements Source {
  readonly #bucket: Bucket;
  readonly #url: string | null;
  readonly #shown = new Map<number, Step[]>();
  readonly #forLeaders = new Attempts<unknown>(relistMs);
  #signed: number;

  constructor(bucket: Bucket, { source, latest }: Namespace) {
    this.#bucket = bucket;
    this.#url = source;
    this.#signed = latest.epoch;
  }

  async stepsAt(epoch: number, signal: AbortSignal): Promise<Step[]> {
    const steps = await this.#bucket.stepsAt(epoch, signal);
    this.#note(epoch, steps);
    return steps;
  }

  async stepsFrom(epoch: number, requestsMax: number, signal: AbortSignal): Promise<Step[][]> {
    const listed = await this.#bucket.stepsFrom(epoch, requestsMax, signal);
    for (const [offset, steps] of listed.entries()) this.#note(epoch + offset, steps);
    return listed;
  }

  pageAt(place: Place, signal: AbortSignal): Promise<Page> {
    return this.#bucket.pageAt(place, signal);
  }

  /** @throws QuorateError `proof-unavailable`, unless this member's own listing shows the step. */
  async requireListed(step: Step, signal: AbortSignal): Promise<void> {
    if (await this.#isListed(step, signal)) return;
    // That listing may have been made just before the blob was published.
    await sleep(2 * relistMs, undefined, { signal });
    if (await this.#isListed(step, signal)) return;
    throw new QuorateError(
      'proof-unavailable',
      `${this.#url} does not list this step for epoch ${step.epoch}.`,
    );
  }

  dropThrough(signed: number): void {
    this.#signed = signed;
    this.#forLeaders.dropThrough(signed);
    for (const epoch of this.#shown.keys()) if (epoch <= signed) this.#shown.delete(epoch);
  }

  #note(epoch: number, steps: Step[]): void {
    const isNear = epoch > this.#signed && epoch <= this.#signed + rememberedEpochsMax;
    if (isNear && steps.length > 0) this.#shown.set(epoch, steps);
    else this.#shown.delete(epoch);
  }

  #shows(step: Step): boolean {
    return this.#shown.get(step.epoch)?.some((other) => keyOf(other) === keyOf(step)) ?? false;
  }

  /** Lists onward from the first epoch that it has not seen, so that many requests share a listing. */
  async #isListed(step: Step, signal: AbortSignal): Promise<boolean> {
    for (let epoch = this.#signed + 1; epoch <= step.epoch && !this.#shows(step); epoch++) {
      if (epoch < step.epoch && this.#hasPassed(epoch)) continue;
      signal.throwIfAborted();
      await this.#listForLeaders(epoch).catch((error: unknown) => {
        // Signing an epoch cancels its listing.
        if (epoch > this.#signed) throw unavailable(`${this.#url} could not be listed`, error);
      });
      if (!this.#hasPassed(epoch)) break;
    }
    return this.#shows(step);
  }

  #hasPassed(epoch: number): boolean {
    return epoch <= this.#signed || this.#shown.has(epoch);
  }

  #listForLeaders(epoch: number): Promise<unknown> {
    const isBacklog = epoch > this.#signed + singleListingsMax && !this.#shown.has(epoch);
    return this.#forLeaders.share(`${epoch}`, epoch, (signal) =>
      isBacklog
        ? this.stepsFrom(epoch, hostLimits.transfersPerOwnerMax, signal)
        : this.stepsAt(epoch, signal),
    );
  }
}
