import { createHash } from 'node:crypto';
import { type FileHandle, mkdir, open, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { addAbortSignal, type Readable } from 'node:stream';
import { type Hex, QuorateError } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import { hostLimits, reasonOf } from '@quorate/host/system';
import { limits, type ProofDigest } from '@quorate/protocol';
import { Budget } from './budget.js';

export interface Spooled extends ProofDigest {
  path: string;
  /** The bytes of a small proof, and the path of a large one. */
  load(): Promise<ProofData>;
  discard(): Promise<void>;
}

export interface Delivery {
  /**
   * Whose allowance it counts against, so that no sender can use up another's. Null if the caller
   * keeps the count, for senders that cannot be told apart.
   */
  owner: string | null;
  bytesMax: number;
  /** Of one owner's deliveries that wait for room, the lowest goes first. */
  rank?: number;
  /** A leader sends nothing until its own copy is complete, so its silence at first is no stall. */
  isRelayed?: boolean;
  stallMs?: number;
  /** Called once there is room. */
  open(): Promise<Readable>;
}

type Budgets = Record<'bytes' | 'transfers', Budget>;

export class DiskFailure extends Error {}

/** A delivery has more bytes than were reserved for it. */
export class TooLong extends Error {
  constructor(bytesMax: number) {
    super(`it is longer than ${bytesMax} bytes`);
  }
}

function failOnDisk(cause: unknown): never {
  throw new DiskFailure('the spool cannot be written', { cause });
}

/** Holds large proofs on disk while they are needed. */
export class Spool {
  readonly #dir: string;
  readonly #onAttempt: (failure: string | undefined) => void;
  readonly #budgets = new Map<string, Budgets>();
  #nextFile = 0;
  #bytes = 0;

  /** `onAttempt` learns whether each file could be written, and never of a sender's failure. */
  constructor(dir: string, onAttempt: (failure: string | undefined) => void) {
    this.#dir = dir;
    this.#onAttempt = onAttempt;
  }

  /** Nothing in it outlives the process that put it there. */
  async clear(): Promise<void> {
    try {
      await rm(this.#dir, { recursive: true, force: true });
      await mkdir(this.#dir, { mode: 0o700 });
    } catch (error) {
      throw new QuorateError('store-failed', `Cannot empty ${this.#dir}: ${reasonOf(error)}.`);
    }
  }

  async receive(delivery: Delivery, signal: AbortSignal): Promise<Spooled> {
    const budgets = this.#budgetsOf(delivery.owner);
    const { bytesMax, rank } = delivery;
    const giveBack = await budgets.bytes.take(bytesMax, signal, { rank });
    const path = join(this.#dir, `${this.#nextFile++}.proof`);
    let written = 0;
    const claim = (bytes: number): void => {
      if (written + bytes > bytesMax) throw new TooLong(bytesMax);
      if (this.#bytes + bytes > hostLimits.spoolBytesMax) throw new Error('the spool is full');
      written += bytes;
      this.#bytes += bytes;
    };
    const discard = async (): Promise<void> => {
      // A file that cannot be removed now goes at the next start.
      await rm(path, { force: true }).catch(() => undefined);
      this.#bytes -= written;
      giveBack();
    };
    let endTransfer: (() => void) | undefined;
    try {
      endTransfer = await budgets.transfers.take(1, signal, { rank });
      const chunks = addAbortSignal(signal, await delivery.open());
      const proofHash = await save(chunks, path, delivery, claim);
      this.#onAttempt(undefined);
      const isSmall = written <= limits.inlineProofBytesMax;
      const load = async (): Promise<ProofData> =>
        isSmall ? new Uint8Array(await readFile(path)) : path;
      return { proofHash, proofBytes: written, path, load, discard };
    } catch (error) {
      if (error instanceof DiskFailure) this.#onAttempt(`${this.#dir}: ${reasonOf(error)}`);
      await discard();
      throw error;
    } finally {
      endTransfer?.();
    }
  }

  #budgetsOf(owner: string | null): Budgets {
    const budgets = (owner !== null && this.#budgets.get(owner)) || {
      bytes: new Budget(hostLimits.spoolBytesPerOwnerMax),
      transfers: new Budget(hostLimits.transfersPerOwnerMax),
    };
    if (owner !== null) this.#budgets.set(owner, budgets);
    return budgets;
  }
}

/** Returns the hash of what it wrote. `claim` throws if there is no room for a chunk. */
async function save(
  chunks: Readable,
  path: string,
  { isRelayed, stallMs = hostLimits.stallMs }: Delivery,
  claim: (bytes: number) => void,
): Promise<Hex> {
  const hash = createHash('sha256');
  const giveUp = (reason: string): void => void chunks.destroy(new Error(reason));
  const watchForStall = (): NodeJS.Timeout => setTimeout(giveUp, stallMs, 'the transfer stalled');
  const deadline = setTimeout(giveUp, hostLimits.transferMs, 'the transfer took too long');
  let stall = isRelayed ? undefined : watchForStall();
  let file: FileHandle | undefined;
  chunks.on('error', () => undefined);
  try {
    file = await open(path, 'wx', 0o600).catch(failOnDisk);
    for await (const chunk of chunks as AsyncIterable<Buffer>) {
      claim(chunk.length);
      stall = stall?.refresh() ?? watchForStall();
      hash.update(chunk);
      await file.writeFile(chunk).catch(failOnDisk);
    }
    return hash.digest('hex');
  } finally {
    clearTimeout(deadline);
    clearTimeout(stall);
    chunks.destroy();
    await file?.close();
  }
}
