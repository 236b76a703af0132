import { invariant } from '../../../errors.js';
import { encodeAuditProof, readField } from '../audit-codec.js';
import type { ProofElement } from '../element-table.js';
import { type AkdConfiguration, treeHasher } from '../hashing.js';
import { MessageReader } from '../message-reader.js';
import { hashBytes } from '../proofs.js';
import type { AuditCounts, Findings } from '../verdict.js';
import type { Kernel } from './kernel.js';

// Short calls let the engine swap in optimised code; it cannot do so in the middle of a loop.
const scanBytesPerCall = 128 * 1024;
const dealtPerCall = 4096;

/** The layout of a slot in `kernel/nodes.ts`. */
const node = { length: 32, label: 36, end: 68, before: 80 };

/** A blob in the kernel's memory, where it is checked with no object for each element. */
export class FlatProof implements Findings {
  readonly counts: AuditCounts;
  readonly #kernel: Kernel;
  readonly #configuration: AkdConfiguration;
  readonly #epoch: number;
  /** The kernel's memory, up to the end of the blob. */
  readonly #bytes: Uint8Array;
  readonly #hashBuckets: () => void;

  /** @throws QuorateError `proof-malformed`. */
  constructor(
    kernel: Kernel,
    blobBytes: number,
    { configuration, epoch }: { configuration: AkdConfiguration; epoch: number },
    hashBuckets: () => void,
  ) {
    const { exports, memory } = kernel;
    this.#kernel = kernel;
    this.#configuration = configuration;
    this.#epoch = epoch;
    this.#bytes = new Uint8Array(memory.buffer, 0, exports.blob.value + blobBytes);
    this.#hashBuckets = hashBuckets;
    this.#scan();
    const inserted = exports.inserted.value;
    this.counts = { inserted, unchanged: exports.elements.value - inserted };
  }

  #scan(): void {
    const { exports } = this.#kernel;
    const end = this.#bytes.length;
    exports.startScan();
    for (let at = exports.blob.value; at < end; ) {
      const stop = Math.min(at + scanBytesPerCall, end);
      at = exports.scan(at, stop);
      if (at < stop) at = this.#scanUnusualField(at);
    }
  }

  /**
   * The kernel knows one encoding, so that there is only one parser to get right. Any other field
   * goes through the plain one, and an element is rewritten in place: no encoding is shorter.
   */
  #scanUnusualField(at: number): number {
    const reader = new MessageReader(this.#bytes.subarray(at));
    let start = at;
    let element = readField(reader);
    while (!element && !reader.done) {
      start = at + reader.bytesRead;
      element = readField(reader);
    }
    const end = at + reader.bytesRead;
    if (!element) return end;
    const plain = encodeAuditProof({ inserted: [], unchanged: [], [element.kind]: [element] });
    this.#bytes.set(plain, start);
    const scanned = this.#kernel.exports.scan(start, start + 1);
    invariant(
      scanned === start + plain.length && scanned <= end,
      'the kernel reads what the encoder writes',
    );
    return end;
  }

  #elementAt(address: number): ProofElement {
    const element = readField(new MessageReader(this.#bytes.subarray(address)));
    invariant(element, 'the kernel points at an element');
    return element;
  }

  invalidElement(): ProofElement | undefined {
    const address = this.#kernel.exports.invalid.value;
    return address === 0 ? undefined : this.#elementAt(address);
  }

  /** Overlaps show while hashing, so this does the work for the two roots as well. */
  overlap(): [ProofElement, ProofElement] | undefined {
    const { exports } = this.#kernel;
    const elements = exports.elements.value;
    exports.startDealing();
    for (let first = 0; first < elements; first += dealtPerCall) {
      exports.deal(first, Math.min(first + dealtPerCall, elements));
    }
    this.#hashBuckets();
    const entry = exports.joinBuckets();
    if (entry === 0) return undefined;
    return [
      this.#elementAt(exports.elementAfter(entry, 0)),
      this.#elementAt(exports.elementAfter(entry, 1)),
    ];
  }

  rootBefore(): Uint8Array {
    return this.#rootOver(this.#kernel.exports.top.value + node.before);
  }

  rootAfter(epoch: number): Uint8Array {
    if (epoch !== this.#epoch) {
      hashAlone(this.#kernel, epoch);
      this.#kernel.exports.joinBuckets();
    }
    return this.#rootOver(this.#kernel.exports.top.value);
  }

  /** The top node is the root only if both sides have leaves. Otherwise it hangs from the root. */
  #rootOver(address: number): Uint8Array {
    const top = this.#bytes.slice(address, address + node.end);
    const length = new DataView(top.buffer).getInt32(node.length);
    if (length === 0) return top.slice(0, hashBytes);

    const hasher = treeHasher(this.#configuration);
    if (length < 0) return hasher.rootHash(hasher.emptyRootValue);
    const none = hasher.partOf(hasher.none);
    const part = top.subarray(0, none.length);
    const isRight = (top[node.label] ?? 0) >= 0x80;
    return hasher.rootHash(isRight ? hasher.joinParts(none, part) : hasher.joinParts(part, none));
  }
}

export function hashAlone({ exports }: Kernel, epoch: number): void {
  for (let bucket = 0; bucket < exports.buckets.value; bucket++) {
    exports.hashBucket(bucket, BigInt(epoch));
  }
}
