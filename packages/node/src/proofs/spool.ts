import { createHash } from 'node:crypto';
import { mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { addAbortSignal, type Readable } from 'node:stream';
import { type Hex, QuorateError } from '@quorate/core';
import type { ProofDigest } from '@quorate/protocol';
import { hostLimits } from '../limits.js';
import { reasonOf } from '../system-errors.js';
import { Budget } from './budget.js';

export interface Spooled extends ProofDigest {
  path: string;
  discard(): Promise<void>;
}

export interface Delivery {
  /** Whose allowance it counts against, so that no sender can use up another's. */
  owner: string;
  bytesMax: number;
  /** Called once there is room. */
  open(): Promise<Readable>;
}

export function hashOf(proof: Uint8Array): Hex {
  return createHash('sha256').update(proof).digest('hex');
}

/** Holds large proofs on disk while they are needed. */
export class Spool {
  readonly #dir: string;
  readonly #budgets = new Map<string, Budget>();
  #nextFile = 0;

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Nothing in it outlives the process that put it there. */
  async clear(): Promise<void> {
    try {
      await rm(this.#dir, { recursive: true, force: true });
      await mkdir(this.#dir, { mode: 0o700 });
    } catch (error) {
      throw new QuorateError('file-unwritable', `Cannot empty ${this.#dir}: ${reasonOf(error)}.`);
    }
  }

  async receive(delivery: Delivery, signal: AbortSignal): Promise<Spooled> {
    const budget =
      this.#budgets.get(delivery.owner) ?? new Budget(hostLimits.spoolBytesPerOwnerMax);
    this.#budgets.set(delivery.owner, budget);
    const giveBack = await budget.take(delivery.bytesMax, signal);
    const path = join(this.#dir, `${this.#nextFile++}.proof`);
    const discard = (): Promise<void> => rm(path, { force: true }).finally(giveBack);
    try {
      const chunks = addAbortSignal(signal, await delivery.open());
      return { ...(await save(chunks, path, delivery.bytesMax)), path, discard };
    } catch (error) {
      await discard();
      throw error;
    }
  }
}

async function save(chunks: Readable, path: string, bytesMax: number): Promise<ProofDigest> {
  const hash = createHash('sha256');
  let proofBytes = 0;
  const giveUp = (reason: string): void => void chunks.destroy(new Error(reason));
  const deadline = setTimeout(giveUp, hostLimits.transferMs, 'the transfer took too long');
  // A leader sends nothing until its own copy is complete, so a stall counts from the first byte.
  let stall: NodeJS.Timeout | undefined;
  const file = await open(path, 'wx', 0o600).catch((error) => void giveUp(reasonOf(error)));
  try {
    for await (const chunk of chunks as AsyncIterable<Buffer>) {
      proofBytes += chunk.length;
      if (proofBytes > bytesMax) throw new Error(`it is longer than ${bytesMax} bytes`);
      stall = stall?.refresh() ?? setTimeout(giveUp, hostLimits.stallMs, 'the transfer stalled');
      hash.update(chunk);
      await file?.writeFile(chunk);
    }
    return { proofHash: hash.digest('hex'), proofBytes };
  } finally {
    clearTimeout(deadline);
    clearTimeout(stall);
    await file?.close();
  }
}
