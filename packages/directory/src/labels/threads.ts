import { Worker } from 'node:worker_threads';
import { QuorateError } from '@quorate/core';
import type { LabelJob } from './label-job.js';

/** A worker, and the jobs that it has been given. It answers them in order. */
class Thread {
  isEnded = false;
  readonly worker: Worker;
  readonly waiting: { resolve(result: Uint8Array): void; reject(error: unknown): void }[] = [];

  constructor(script: URL, workerData: unknown) {
    this.worker = new Worker(script, { workerData });
    this.worker.on('message', (result: Uint8Array) => this.waiting.shift()?.resolve(result));
    this.worker.on('error', (error) => this.#end(error));
    this.worker.on('exit', () => this.#end(new QuorateError('busy', 'The directory is stopping.')));
  }

  #end(cause: unknown): void {
    this.isEnded = true;
    for (const { reject } of this.waiting.splice(0)) reject(cause);
  }
}

/** Starts a thread only when all that it has are busy. */
export class Threads {
  readonly #script: URL;
  readonly #workerData: unknown;
  readonly #countMax: number;
  #threads: Thread[] = [];

  constructor(script: URL, workerData: unknown, countMax: number) {
    this.#script = script;
    this.#workerData = workerData;
    this.#countMax = countMax;
  }

  run(job: LabelJob): Promise<Uint8Array> {
    const { worker, waiting } = this.#leastBusy();
    return new Promise((resolve, reject) => {
      worker.postMessage(job);
      waiting.push({ resolve, reject });
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map(({ worker }) => worker.terminate()));
  }

  #leastBusy(): Thread {
    this.#threads = this.#threads.filter(({ isEnded }) => !isEnded);
    const [least] = this.#threads.toSorted(
      (one, other) => one.waiting.length - other.waiting.length,
    );
    if (least && (least.waiting.length === 0 || this.#threads.length >= this.#countMax))
      return least;
    const thread = new Thread(this.#script, this.#workerData);
    this.#threads.push(thread);
    return thread;
  }
}
