import type { Readable } from 'node:stream';
import { QuorateError, type Step } from '@quorate/core';
import { type Ledger, limits, type Namespace } from '@quorate/protocol';
import type { Spool } from '../proofs/spool.js';
import { unavailable } from '../proofs/unavailable.js';
import type { Verifier } from '../proofs/verifier.js';
import { backoffMs, failureMsMax } from './backoff.js';
import { keyOf } from './bucket.js';
import { bucketAt } from './index.js';

const failuresRememberedMax = 1024;

interface Fetch {
  namespace: Namespace;
  epoch: number;
  verdict: Promise<void>;
  cancel: AbortController;
  failures: number;
  /** Set once it has failed. Until then the failure is the answer, and the source is left alone. */
  retryAt?: number;
}

/** Fetches and verifies each step of a source once, for this node's follower and for every leader. */
export class SourceProofs {
  readonly #spool: Spool;
  readonly #verifier: Verifier;
  readonly #stallMs: number;
  readonly #fetches = new Map<string, Fetch>();

  constructor(spool: Spool, verifier: Verifier, stallMs: number) {
    this.#spool = spool;
    this.#verifier = verifier;
    this.#stallMs = stallMs;
  }

  /** @throws QuorateError: the verifier's verdict, or `proof-unavailable` where there is none. */
  verify(namespace: Namespace, step: Step, askedBy: string): Promise<void> {
    const key = `${namespace.name} ${namespace.source} ${keyOf(step)}`;
    const earlier = this.#fetches.get(key);
    if (earlier && performance.now() < (earlier.retryAt ?? Infinity)) return earlier.verdict;

    const cancel = new AbortController();
    const failures = earlier?.failures ?? 0;
    const owner = `${askedBy} ${namespace.name}`;
    const verdict = this.#fetchAndVerify(
      namespace,
      step,
      { owner, isRetry: failures > 0 },
      cancel.signal,
    );
    const fetch: Fetch = { namespace, epoch: step.epoch, verdict, cancel, failures };
    this.#fetches.set(key, fetch);
    verdict.catch((error: unknown) => {
      fetch.retryAt = performance.now() + backoffMs(++fetch.failures, failureMsMax, error);
      const failed = [...this.#fetches].filter(([, { retryAt }]) => retryAt !== undefined);
      for (const [oldest] of failed.slice(0, -failuresRememberedMax)) this.#fetches.delete(oldest);
    });
    return verdict;
  }

  /** Drops what is signed, and what belongs to a source that is no longer pinned. */
  prune({ namespaces }: Pick<Ledger, 'namespaces'>): void {
    for (const [key, { namespace, epoch, cancel }] of this.#fetches) {
      const present = namespaces.find(({ name }) => name === namespace.name);
      if (present?.source === namespace.source && epoch > present.latest.epoch) continue;
      this.#fetches.delete(key);
      cancel.abort();
    }
  }

  async #fetchAndVerify(
    { name, log, source }: Namespace,
    step: Step,
    { owner, isRetry }: { owner: string; isRetry: boolean },
    signal: AbortSignal,
  ): Promise<void> {
    const stallMs = this.#stallMs;
    const open = (): Promise<Readable> =>
      bucketAt(source ?? '', stallMs).open(step, signal, isRetry);
    const spooled = await this.#spool
      .receive({ owner, bytesMax: limits.proofBytesMax, stallMs, open }, signal)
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
