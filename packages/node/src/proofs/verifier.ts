import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type ErrorCode, type Log, QuorateError, type Step } from '@quorate/core';
import type { ProofData } from '../transport/streams.js';
import { Budget } from './budget.js';

export interface VerifierJob {
  log: Log;
  step: Step;
  proof: ProofData;
}

/** Null for a valid proof. */
export type Verdict = { code: ErrorCode; message: string } | null;

/** One thread, which takes one job at a time and is replaced if it dies. */
class Lane {
  readonly #script: URL;
  readonly #turn = new Budget(1);
  #worker: Worker | undefined;

  constructor(script: URL) {
    this.#script = script;
  }

  start(): Worker {
    this.#worker ??= new Worker(this.#script).on('error', () => void this.stop());
    return this.#worker;
  }

  async stop(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async run(job: VerifierJob, signal: AbortSignal): Promise<Verdict> {
    const endTurn = await this.#turn.take(1, signal);
    try {
      const worker = this.start();
      worker.postMessage(job);
      // Finishing a small proof costs less than starting another thread.
      const isLarge = typeof job.proof === 'string';
      const [verdict] = await once(worker, 'message', isLarge ? { signal } : {});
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

  /** `script` is the built form of `verifier-worker.ts`. */
  constructor(script: URL) {
    this.#small = new Lane(script);
    this.#large = new Lane(script);
    this.#small.start();
  }

  /** @throws QuorateError if the proof is invalid; any other error says nothing about it. */
  async verify(job: VerifierJob, signal: AbortSignal): Promise<void> {
    const lane = typeof job.proof === 'string' ? this.#large : this.#small;
    const verdict = await lane.run(job, signal);
    if (verdict) throw new QuorateError(verdict.code, verdict.message);
  }

  async close(): Promise<void> {
    await Promise.all([this.#small.stop(), this.#large.stop()]);
  }
}
