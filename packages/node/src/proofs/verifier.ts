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

/** Handed over one by one, each small proof would wait for a turn of a busy event loop. */
const smallProofsAtOnceMax = 16;

/** A worker, and the jobs that it has been given. It answers them in order. */
class Thread {
  isEnded = false;
  readonly #worker: Worker;
  readonly #waiting: { resolve(verdict: Verdict): void; reject(error: unknown): void }[] = [];

  constructor(script: URL) {
    this.#worker = new Worker(script);
    this.#worker.on('message', (answer: Verdict | Error) => {
      const job = this.#waiting.shift();
      if (answer instanceof Error) job?.reject(answer);
      else job?.resolve(answer);
    });
    this.#worker.on('exit', () => void this.end());
    this.#worker.on('error', (error) => void this.end(error));
  }

  judge(job: VerifierJob): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      this.#worker.postMessage(job);
      this.#waiting.push({ resolve, reject });
    });
  }

  async end(cause: unknown = new Error('its thread was stopped')): Promise<void> {
    this.isEnded = true;
    for (const { reject } of this.#waiting.splice(0)) reject(cause);
    await this.#worker.terminate();
  }
}

/** One thread, which is replaced if it dies. */
class Lane {
  readonly #script: URL;
  readonly #turn: Budget;
  #thread: Thread | undefined;
  #isStopped = false;

  constructor(script: URL, jobsAtOnce: number) {
    this.#script = script;
    this.#turn = new Budget(jobsAtOnce);
  }

  start(): Thread {
    if (this.#isStopped) throw new Error('the node is stopping');
    if (!this.#thread || this.#thread.isEnded) this.#thread = new Thread(this.#script);
    return this.#thread;
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#thread?.end();
  }

  async run(job: VerifierJob, signal: AbortSignal): Promise<Verdict> {
    const standing = job.namespace ? { group: job.namespace, rank: job.step.epoch } : {};
    const endTurn = await this.#turn.take(1, signal, standing);
    try {
      const thread = this.start();
      // Finishing a small proof costs less than starting another thread.
      if (typeof job.proof !== 'string') return await thread.judge(job);
      return await judgeLarge(thread, job, job.proof, signal);
    } finally {
      endTurn();
    }
  }
}

async function judgeLarge(
  thread: Thread,
  job: VerifierJob,
  path: string,
  signal: AbortSignal,
): Promise<Verdict> {
  signal.throwIfAborted();
  const cancel = (): void => void thread.end(signal.reason);
  signal.addEventListener('abort', cancel);
  try {
    const verdict = await thread.judge(job);
    if (statSync(path).size > keptThreadBytesMax) void thread.end();
    return verdict;
  } catch (error) {
    // The next proof must not be read while this one's memory is still held.
    await thread.end();
    throw error;
  } finally {
    signal.removeEventListener('abort', cancel);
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
    this.#small = new Lane(script, smallProofsAtOnceMax);
    this.#large = new Lane(script, 1);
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
