import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError, type Step } from '@quorate/core';
import { backoffMs, failureMsMax } from '@quorate/host/network';
import { type Ledger, limits, type Namespace } from '@quorate/protocol';
import type { Spool } from '../../proofs/spool.js';
import { unavailable } from '../../proofs/unavailable.js';
import type { Verifier } from '../../proofs/verifier.js';
import { keyOf } from './bucket.js';
import { bucketAt } from './index.js';

/** However often leaders ask, an epoch is listed no more often than this on their behalf. */
const relistMs = 250;

const failuresRememberedMax = 1024;

interface Fetch<T> {
  namespace: Namespace;
  epoch: number;
  result: Promise<T>;
  cancel: AbortController;
  failures: number;
  /** Until then the same result is given again, and the source is left alone. Unset, it stands. */
  retryAt?: number;
}

function keyIn({ name, source }: Namespace, what: string | number): string {
  return `${name} ${source} ${what}`;
}

function backOff(fetch: Fetch<unknown>, cause: unknown): void {
  fetch.retryAt = performance.now() + backoffMs(++fetch.failures, failureMsMax, cause);
}

/** Fetches and verifies each step of a bucket once, for this node's follower and for every leader. */
export class BucketProofs {
  readonly #spool: Spool;
  readonly #verifier: Verifier;
  readonly #stallMs: number;
  readonly #fetches = new Map<string, Fetch<void>>();
  readonly #listings = new Map<string, Fetch<Step[]>>();

  constructor(spool: Spool, verifier: Verifier, stallMs: number) {
    this.#spool = spool;
    this.#verifier = verifier;
    this.#stallMs = stallMs;
  }

  /**
   * For a step that a leader names. Only what this member's own listing shows is fetched, so a
   * liar cannot send it after keys that are not there.
   */
  async verifyIfListed(namespace: Namespace, step: Step): Promise<void> {
    const isKnown = this.#fetches.has(keyIn(namespace, keyOf(step)));
    if (isKnown || (await this.#isListed(namespace, step))) return this.verify(namespace, step);
    // That listing may have been made just before the blob was published.
    await sleep(2 * relistMs);
    if (await this.#isListed(namespace, step)) return this.verify(namespace, step);
    throw new QuorateError(
      'proof-unavailable',
      `${namespace.source} does not list this step for epoch ${step.epoch}.`,
    );
  }

  async #isListed(namespace: Namespace, step: Step): Promise<boolean> {
    const listed = await this.#list(namespace, step.epoch).catch((error: unknown) => {
      throw unavailable(`${namespace.source} could not be listed`, error);
    });
    return listed.some((other) => keyOf(other) === keyOf(step));
  }

  #list(namespace: Namespace, epoch: number): Promise<Step[]> {
    const key = keyIn(namespace, epoch);
    const earlier = this.#listings.get(key);
    if (earlier && performance.now() < (earlier.retryAt ?? Infinity)) return earlier.result;
    const cancel = new AbortController();
    const result = bucketAt(namespace.source ?? '', this.#stallMs).stepsAt(epoch, cancel.signal);
    const listing: Fetch<Step[]> = {
      namespace,
      epoch,
      result,
      cancel,
      failures: earlier?.failures ?? 0,
    };
    this.#listings.set(key, listing);
    const rest = (): void => {
      listing.retryAt = performance.now() + relistMs;
    };
    result.then(rest, (error: unknown) => backOff(listing, error));
    return result;
  }

  /** @throws QuorateError: the verifier's verdict, or `proof-unavailable` where there is none. */
  verify(namespace: Namespace, step: Step): Promise<void> {
    const key = keyIn(namespace, keyOf(step));
    const earlier = this.#fetches.get(key);
    if (earlier && performance.now() < (earlier.retryAt ?? Infinity)) return earlier.result;
    const cancel = new AbortController();
    const failures = earlier?.failures ?? 0;
    const result = this.#fetchAndVerify(namespace, step, failures > 0, cancel.signal);
    const fetch: Fetch<void> = { namespace, epoch: step.epoch, result, cancel, failures };
    this.#fetches.set(key, fetch);
    result.catch((error: unknown) => backOff(fetch, error));
    // A source could list other keys each time.
    const failed = [...this.#fetches].filter(([, { retryAt }]) => retryAt !== undefined);
    for (const [oldest] of failed.slice(0, -failuresRememberedMax)) this.#fetches.delete(oldest);
    return result;
  }

  /** Drops what is signed, and what belongs to a source that is no longer pinned. */
  prune({ namespaces }: Pick<Ledger, 'namespaces'>): void {
    for (const fetches of [this.#fetches, this.#listings]) {
      for (const [key, { namespace, epoch, cancel }] of fetches) {
        const present = namespaces.find(({ name }) => name === namespace.name);
        if (present?.source === namespace.source && epoch > present.latest.epoch) continue;
        fetches.delete(key);
        cancel.abort();
      }
    }
  }

  async #fetchAndVerify(
    { name, log, source }: Namespace,
    step: Step,
    isRetry: boolean,
    signal: AbortSignal,
  ): Promise<void> {
    const stallMs = this.#stallMs;
    const open = (): Promise<Readable> =>
      bucketAt(source ?? '', stallMs).open(step, signal, isRetry);
    const spooled = await this.#spool
      .receive(
        { owner: `source of ${name}`, bytesMax: limits.proofBytesMax, stallMs, open },
        signal,
      )
      .catch((error: unknown) => {
        throw unavailable(
          `The proof of epoch ${step.epoch} could not be had from ${source}`,
          error,
        );
      });
    try {
      await this.#verifier.verify(
        { namespace: name, log, step, proof: await spooled.load() },
        signal,
      );
    } catch (error) {
      // Nothing at a source is signed, so a blob that does not decode may just be cut short.
      if (error instanceof QuorateError && error.code !== 'proof-malformed') throw error;
      throw unavailable(`The proof of epoch ${step.epoch} at ${source} cannot be read`, error);
    } finally {
      await spooled.discard();
    }
  }
}
