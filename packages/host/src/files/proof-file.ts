import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { ProofSource } from '@quorate/core';
import { QuorateError } from '@quorate/core/errors';
import { reasonOf } from '../system/errors.js';

/** Starting a thread costs about as much as verifying a few megabytes. */
const bytesPerThread = 16 * 2 ** 20;
/** Reading and scanning are not shared out, so more threads gain little. */
const threadsMax = 8;

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new QuorateError('file-unreadable', `Cannot read ${path}: ${reasonOf(error)}.`);
  }
}

function readAll(file: number, target: Uint8Array): void {
  for (let offset = 0; offset < target.length; ) {
    const bytes = readSync(file, target, offset, target.length - offset, offset);
    if (bytes === 0) throw new Error('it shrank while it was read');
    offset += bytes;
  }
}

function recruit(job: object): void {
  const script = new URL('./verifier-helper.js', import.meta.url);
  // A helper that fails to start claims no work, and so is not missed.
  new Worker(script, { workerData: job, stdout: true, stderr: true, env: {} })
    .on('error', () => undefined)
    .unref();
}

/** Lends a file to a verifier, which reads it into its own memory and may use more threads. */
export function withProofFile<T>(path: string, verify: (proof: Uint8Array | ProofSource) => T): T {
  const file = reading(path, () => openSync(path, 'r'));
  try {
    const stats = fstatSync(file);
    // A pipe has no size.
    if (!stats.isFile()) return verify(reading(path, () => readFileSync(file)));
    const threads = Math.min(
      Math.floor(stats.size / bytesPerThread),
      availableParallelism(),
      threadsMax,
    );
    return verify({
      byteLength: stats.size,
      readInto: (target) => reading(path, () => readAll(file, target)),
      helpers: { count: Math.max(threads - 1, 0), recruit },
    });
  } finally {
    closeSync(file);
  }
}
