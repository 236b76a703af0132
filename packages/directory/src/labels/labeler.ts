import { availableParallelism } from 'node:os';
import type { AkdConfiguration } from '@quorate/core/akd';
import { LeafMaker } from '@quorate/core/lookup';
import { takeTurns } from '@quorate/host/http-server';
import { batchesOf } from '../batches.js';
import { BoundedCache } from '../bounded-cache.js';
import { hexOf } from '../database/rows.js';
import { directoryLimits } from '../limits.js';
import { doLabelJob, type LabelJob, labelBytes, type Slot } from './label-job.js';
import { Threads } from './threads.js';

export interface ProvenLabel {
  label: Uint8Array;
  vrfProof: Uint8Array;
}

export interface LabelerOptions {
  /** 32 bytes, which the store does not keep. */
  vrfSecret: Uint8Array;
  /** The built form of `label-worker.ts`. Without it, all is done on this thread. */
  workerScript?: URL | undefined;
}

/** A few milliseconds of work, which is as long as a lookup waits behind one job of an epoch. */
const slotsPerJob = 32;

function keyOf({ name, freshness, version }: Slot): string {
  return `${freshness}/${version}/${hexOf(name)}`;
}

/** Works out the VRF, which is most of the cost of an epoch and of an answer, on every core. */
export class Labeler {
  readonly maker: LeafMaker;
  readonly #threads: Threads | undefined;
  /** Two for each thread, so that none waits while this one takes in its result. */
  readonly #jobsAtOnce: number;
  readonly #nextTurn = takeTurns();
  /** They stay the same from epoch to epoch. */
  readonly #proofs = new BoundedCache<ProvenLabel>(directoryLimits.cachedVrfProofsMax);

  constructor(configuration: AkdConfiguration, { vrfSecret, workerScript }: LabelerOptions) {
    const cores = availableParallelism();
    this.maker = new LeafMaker(configuration, vrfSecret);
    this.#threads = workerScript && new Threads(workerScript, { configuration, vrfSecret }, cores);
    this.#jobsAtOnce = workerScript ? 2 * cores : 1;
  }

  labels(slots: readonly Slot[]): Promise<Uint8Array[]> {
    return this.#workOut(slots, false);
  }

  /** The results are the cache's own, and must not be altered. */
  async prove(slots: readonly Slot[]): Promise<ProvenLabel[]> {
    const cached = slots.map((slot) => this.#proofs.get(keyOf(slot)));
    const missing = slots.filter((_slot, index) => !cached[index]);
    const made = (await this.#workOut(missing, true)).values();
    return slots.map((slot, index) => {
      const known = cached[index];
      if (known) return known;
      const bytes = made.next().value as Uint8Array;
      const proven = { label: bytes.slice(0, labelBytes), vrfProof: bytes.slice(labelBytes) };
      this.#proofs.set(keyOf(slot), proven);
      return proven;
    });
  }

  async close(): Promise<void> {
    await this.#threads?.close();
  }

  async #workOut(slots: readonly Slot[], withProofs: boolean): Promise<Uint8Array[]> {
    const results: Uint8Array[][] = [];
    const unstarted = [...batchesOf(slots, slotsPerJob)].entries();
    const takeJobs = async (): Promise<void> => {
      for (const [index, batch] of unstarted) {
        const bytes = await this.#run({
          withProofs,
          slots: batch.map(({ name, freshness, version }) => [hexOf(name), freshness, version]),
        });
        const size = bytes.length / batch.length;
        results[index] = batch.map((_slot, at) => bytes.slice(at * size, (at + 1) * size));
      }
    };
    await Promise.all(Array.from({ length: this.#jobsAtOnce }, takeJobs));
    return results.flat();
  }

  async #run(job: LabelJob): Promise<Uint8Array> {
    if (this.#threads) return this.#threads.run(job);
    await this.#nextTurn();
    return doLabelJob(this.maker, job);
  }
}
