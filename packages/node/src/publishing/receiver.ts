import { PassThrough, type Readable } from 'node:stream';
import { type Hex, QuorateError } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import { HttpRefusal, type Upload } from '@quorate/host/http-server';
import { sha256Of } from '@quorate/host/identity';
import { connectionsWithin, hostLimits } from '@quorate/host/system';
import { limits, type ProofDigest } from '@quorate/protocol';
import { DiskFailure, type Spool, type Spooled } from '../proofs/spool.js';
import { unavailable } from '../proofs/unavailable.js';
import { UnprovenUploads } from './unproven-uploads.js';

export interface Received {
  proof: ProofData;
  discard(): Promise<void>;
}

function notAsSigned(found: Hex, { proofHash }: ProofDigest): QuorateError {
  const message = `The body's SHA-256 is ${found}, and the publisher signed for ${proofHash}.`;
  return new HttpRefusal(400, 'proof-unavailable', message);
}

/** Reads just so many bytes, and leaves the rest in the stream. */
function readStart(body: Readable, bytes: number, signal: AbortSignal): Promise<Uint8Array> {
  const start = new Uint8Array(bytes);
  let filled = 0;
  return new Promise((resolve, reject) => {
    const finish = (failure?: unknown): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', onAbort);
      body.off('data', onData).pause();
      if (failure) reject(failure);
      else resolve(start);
    };
    const onData = (chunk: Buffer): void => {
      const taken = chunk.copy(start, filled);
      filled += taken;
      if (filled < bytes) return;
      finish();
      if (taken < chunk.length) body.unshift(chunk.subarray(taken));
    };
    const onAbort = (): void => finish(signal.reason);
    const timer = setTimeout(finish, hostLimits.stallMs, new Error('the transfer stalled'));
    signal.addEventListener('abort', onAbort);
    body.on('data', onData);
    if (bytes === 0) finish();
  });
}

/** Takes the body of an HTTP request, and keeps it only if it is the proof that was signed for. */
export class Receiver {
  readonly #spool: Spool;
  readonly #unproven = new UnprovenUploads({
    countMax: connectionsWithin(hostLimits.unprovenUploadsMax),
    bytesMax: hostLimits.spoolBytesPerOwnerMax,
  });

  constructor(spool: Spool) {
    this.#spool = spool;
  }

  /** @throws QuorateError, also when `needless` fires. */
  async receive(
    namespace: string,
    published: ProofDigest,
    upload: Upload,
    needless: AbortSignal,
  ): Promise<Received> {
    const stop = new AbortController();
    const abort = (): void => stop.abort(new QuorateError('usage', 'The request broke off.'));
    const causes = [upload.gone, needless];
    for (const cause of causes) cause.addEventListener('abort', abort);
    try {
      for (const cause of causes) cause.throwIfAborted();
      return await this.#receive(namespace, published, upload, stop);
    } catch (error) {
      if (stop.signal.aborted) throw stop.signal.reason;
      if (error instanceof QuorateError) throw error;
      // The cause of a disk's failure may name paths on this machine.
      const cause = error instanceof DiskFailure ? new Error(error.message) : error;
      throw unavailable('The body could not be received', cause);
    } finally {
      for (const cause of causes) cause.removeEventListener('abort', abort);
    }
  }

  async #receive(
    namespace: string,
    published: ProofDigest,
    upload: Upload,
    stop: AbortController,
  ): Promise<Received> {
    const { proofHash, proofBytes } = published;
    const since = performance.now();
    const body = upload.open();
    // So a small proof needs no place, and a large one takes none without paying for it in bytes.
    const startBytes = Math.min(proofBytes, limits.inlineProofBytesMax);
    const start = await readStart(body, startBytes, stop.signal);
    if (startBytes === proofBytes) {
      if (sha256Of(start) !== proofHash) throw notAsSigned(sha256Of(start), published);
      return { proof: start, discard: async () => undefined };
    }

    const evict = (): void =>
      stop.abort(new QuorateError('busy', 'This upload had to give way to others. Try again.'));
    const sender = { namespace, address: upload.address, since, evict };
    const place = this.#unproven.enter(sender, startBytes);
    const count = (chunk: Uint8Array): void => place.add(chunk.length);
    const open = async (): Promise<Readable> => {
      // The spool destroys what it reads, and the request has yet to be answered.
      const whole = new PassThrough();
      whole.write(start);
      return body.on('data', count).pipe(whole);
    };
    const unshield = upload.shield();
    let spooled: Spooled;
    try {
      spooled = await this.#spool.receive({ owner: null, bytesMax: proofBytes, open }, stop.signal);
    } finally {
      body.off('data', count);
      unshield();
      place.leave();
    }
    if (spooled.proofHash === proofHash) return { proof: spooled.path, discard: spooled.discard };
    await spooled.discard();
    throw notAsSigned(spooled.proofHash, published);
  }
}
