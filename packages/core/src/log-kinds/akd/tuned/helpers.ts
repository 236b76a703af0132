// Sharing the buckets of one proof among threads. The host supplies the threads.
import { invariant } from '../../../errors.js';
import { instantiate, type Kernel } from './kernel.js';

/** All that another thread needs in order to help. It can be posted to a worker. */
export interface HelpWanted {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  blobBytes: number;
  threads: number;
  thread: number;
  isWhatsApp: boolean;
  domainBytes: number;
  epoch: number;
}

/** The places of the control words. */
const [gate, nextBucket, bucketsDone] = [0, 1, 2];
const [closed, open, calledOff] = [0, 1, 2];
/** Even a bucket that holds all of the largest blob takes far less, unless its thread has died. */
const bucketMsMax = 30 * 60_000;

function controlOf({ memory, exports }: Kernel): Int32Array {
  return new Int32Array(memory.buffer, exports.control.value, 3);
}

function hashClaimedBuckets(kernel: Kernel, epoch: number): void {
  const control = controlOf(kernel);
  const claim = (): number => Atomics.add(control, nextBucket, 1);
  for (let bucket = claim(); bucket < kernel.exports.buckets.value; bucket = claim()) {
    kernel.exports.hashBucket(bucket, BigInt(epoch));
    Atomics.add(control, bucketsDone, 1);
  }
  Atomics.notify(control, bucketsDone);
}

/** Runs on a helper's thread. One that comes late finds nothing left to do, and holds up nobody. */
export function help(wanted: HelpWanted): void {
  const kernel = instantiate(wanted.module, wanted.memory);
  kernel.exports.layOut(wanted.blobBytes, wanted.threads, wanted.thread);
  kernel.exports.configure(wanted.isWhatsApp, wanted.domainBytes);
  const control = controlOf(kernel);
  Atomics.wait(control, gate, closed);
  if (Atomics.load(control, gate) === open) hashClaimedBuckets(kernel, wanted.epoch);
}

function setGate(kernel: Kernel, state: number): void {
  const control = controlOf(kernel);
  Atomics.store(control, gate, state);
  Atomics.notify(control, gate);
}

/** Lets the helpers start, works beside them, and returns when every bucket is hashed. */
export function hashWithHelpers(kernel: Kernel, epoch: number): void {
  setGate(kernel, open);
  hashClaimedBuckets(kernel, epoch);
  const control = controlOf(kernel);
  for (;;) {
    const done = Atomics.load(control, bucketsDone);
    if (done === kernel.exports.buckets.value) return;
    const outcome = Atomics.wait(control, bucketsDone, done, bucketMsMax);
    invariant(outcome !== 'timed-out', 'a helper finishes the bucket that it claimed');
  }
}

export function dismissHelpers(kernel: Kernel): void {
  setGate(kernel, calledOff);
}
