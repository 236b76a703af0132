import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { type ErrorCode, type Log, QuorateError, type Step } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import { reasonOf } from '@quorate/host/system';
import { Budget } from './budget.js';
import { unavailable } from './unavailable.js';

export interface VerifierJob {
  /** Given for an epoch that is to be signed. Namespaces take turns, each with its earliest epoch. */
  namespace?: string;
  log: Log;
  step: Step;
  proof: ProofData;
}

export interface Verdict {
  /** Null for a valid proof. */
  refusal: { code: ErrorCode; message: string } | null;
  elapsedMs: number;
}

export interface VerifierEvents {
  onVerified(namespace: string, epoch: number, ms: number): void;
  /** Why a thread gave no verdict; undefined if it gave one. */
  onAttempt(lane: 'large' | 'small', failure: string | undefined): void;
}

/** A thread gives back the memory that a larger proof took only by ending. */
const keptThreadBytesMax = 4 * 2 ** 20;

/** One thread, which takes one job at a time and is replaced if it dies. */
class Lane {
  readonly #script: URL;
  readonly #turn = new Budget(1);
  #worker: Worker | undefined;

  constructor(script: URL) {
    this.#script = script;
  }

  start(): Worker {
    if (this.#worker) return this.#worker;
    const worker = new Worker(this.#script);
    worker.on('error', () => this.#worker === worker && void this.stop());
    this.#worker = worker;
    return worker;
  }

  async stop(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async run(job: VerifierJob, signal: AbortSignal): Promise<Verdict> {
    const standing = job.namespace ? { group: job.namespace, rank: job.step.epoch } : {};
    const endTurn = await this.#turn.take(1, signal, standing);
    try {
      const worker = this.start();
      worker.postMessage(job);
      // Finishing a small proof costs less than starting another thread.
      const isLarge = typeof job.proof === 'string';
      const [verdict] = await once(worker, 'message', isLarge ? { signal } : {});
      if (typeof job.proof === 'string' && statSync(job.proof).size > keptThreadBytesMax) {
        void this.stop();
      }
      return verdict as Verdict;
    } catch (error) {
      await this.stop();
      throw error;
    } finally {
      endTurn();
    }
  }
}

/** Verifies proofs off the event loop. Small ones have their own thread, and wait for no large one. */
export class Verifier {
  readonly #small: Lane;
  readonly #large: Lane;
  readonly #events: VerifierEvents;

  /** `script` is the built form of `verifier-worker.ts`. */
  constructor(script: URL, events: VerifierEvents) {
    this.#events = events;
    this.#small = new Lane(script);
    this.#large = new Lane(script);
    this.#small.start();
  }

  /** @throws QuorateError with the verdict, or `proof-unavailable` where there is none. */
  async verify(job: VerifierJob, signal: AbortSignal): Promise<void> {
    const size = typeof job.proof === 'string' ? 'large' : 'small';
    const lane = size === 'large' ? this.#large : this.#small;
    const { namespace, step, proof } = job;
    const { refusal, elapsedMs } = await lane.run(job, signal).catch((error: unknown) => {
      // A proof's file goes when its client does, which is no failure of the thread's.
      const isWithdrawn = signal.aborted || (typeof proof === 'string' && !existsSync(proof));
      if (!isWithdrawn) this.#events.onAttempt(size, reasonOf(error));
      throw unavailable(`The proof of epoch ${step.epoch} could not be verified`, error);
    });
    this.#events.onAttempt(size, undefined);
    if (refusal) throw new QuorateError(refusal.code, refusal.message);
    if (namespace) this.#events.onVerified(namespace, step.epoch, elapsedMs);
  }

  async close(): Promise<void> {
    await Promise.all([this.#small.stop(), this.#large.stop()]);
  }
}
