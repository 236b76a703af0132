// Audit blobs shaped like a production log's, without building its tree of billions of leaves.
import type { Random } from '@quorate/core';
import { type AkdConfiguration, type AuditBlob, encodeAuditProof } from '@quorate/core/akd';
import { sourceOf, withFindings } from '../../packages/core/src/log-kinds/akd/tuned/verify.js';
import { seededRandom } from './logs.js';

export interface Shape {
  inserted: number;
  /** About how many unchanged subtrees hang from the path to each new leaf. */
  siblings: number;
}

/** akd's prover works on 2^k subtrees in parallel, and emits them right half first. */
export type Order = 'sorted' | 'akd' | 'shuffled';

export const whatsAppShape: Shape = { inserted: 48_000, siblings: 17.54 };

function bitAt(label: Uint8Array, index: number): number {
  return ((label[index >> 3] ?? 0) >> (7 - (index & 7))) & 1;
}

/** The label's first `depth` bits, and then the opposite of its next. */
function siblingOf(label: Uint8Array, depth: number): Uint8Array {
  const bytes = label.slice(0, (depth >> 3) + 1);
  const bit = 0x80 >> (depth & 7);
  bytes[depth >> 3] = ((bytes[depth >> 3] ?? 0) ^ bit) & ~(bit - 1);
  return bytes;
}

/** One buffer that elements are appended to, since millions of small arrays would not fit. */
class Elements {
  readonly starts: number[] = [0];
  bytes = new Uint8Array(1024);

  add(kind: 'inserted' | 'unchanged', bytes: Uint8Array, length: number, value: Uint8Array): void {
    const element = { label: { bytes, length }, value };
    const encoded = encodeAuditProof({ inserted: [], unchanged: [], [kind]: [element] });
    const start = this.starts.at(-1) ?? 0;
    if (start + encoded.length > this.bytes.length) {
      const larger = new Uint8Array(2 * this.bytes.length);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.bytes.set(encoded, start);
    this.starts.push(start + encoded.length);
  }
}

function makeElements(
  { inserted, siblings }: Shape,
  draw: Random,
): { elements: Elements; leaves: number } {
  const labels = Array.from({ length: inserted }, () => draw(32)).sort(Buffer.compare);
  const elements = new Elements();
  for (const label of labels) elements.add('inserted', label, 256, draw(32));

  // A fractional depth is met by that share of the leaves going one bit deeper.
  const meanDepth = Math.log2(inserted) + siblings + 0.89;
  const walk = (low: number, high: number, depth: number): void => {
    const first = labels[low] ?? new Uint8Array();
    if (high - low === 1 && depth >= Math.floor(meanDepth + (first[31] ?? 0) / 256)) return;
    let middle = low;
    while (middle < high && bitAt(labels[middle] ?? first, depth) === 0) middle++;
    const addSibling = (): void =>
      elements.add('unchanged', siblingOf(first, depth), depth + 1, draw(32));
    if (middle > low) walk(low, middle, depth + 1);
    else addSibling();
    if (middle < high) walk(middle, high, depth + 1);
    else addSibling();
  };
  walk(0, labels.length, 0);
  return { elements, leaves: inserted };
}

function orderOf(count: number, leaves: number, order: Order, draw: Random): number[] {
  const indices = Array.from({ length: count }, (_, index) => index);
  if (order === 'sorted') return indices;
  if (order === 'akd') {
    const inRuns = (list: number[]): number[] => {
      const size = Math.ceil(list.length / 32);
      return Array.from({ length: 32 }, (_, run) =>
        list.slice((31 - run) * size, (32 - run) * size),
      ).flat();
    };
    return inRuns(indices.slice(0, leaves)).concat(inRuns(indices.slice(leaves)));
  }
  const dice = new Uint32Array(draw(4 * count).buffer);
  for (let last = count - 1; last > 0; last--) {
    const other = (dice[last] ?? 0) % (last + 1);
    [indices[last], indices[other]] = [indices[other] ?? 0, indices[last] ?? 0];
  }
  return indices;
}

/** Draws in bulk, since a call to the cipher for each value would take most of the time. */
function buffered(random: Random): Random {
  let pool: Uint8Array = new Uint8Array();
  return (length) => {
    if (pool.length < length) pool = random(Math.max(length, 2 ** 20));
    const drawn = pool.slice(0, length);
    pool = pool.subarray(length);
    return drawn;
  };
}

/**
 * The roots come from the tuned verifier, so a caller that means to check that verifier must
 * compare with another: the plain one, or akd's.
 */
export function makeWorkload(
  configuration: AkdConfiguration,
  shape: Shape,
  order: Order,
  epoch = 1000,
): AuditBlob {
  const draw = buffered(seededRandom(`workload ${shape.inserted}`));
  const { elements, leaves } = makeElements(shape, draw);
  const { starts, bytes } = elements;
  const blob = new Uint8Array(starts.at(-1) ?? 0);
  let offset = 0;
  for (const index of orderOf(starts.length - 1, leaves, order, draw)) {
    const element = bytes.subarray(starts[index], starts[index + 1]);
    blob.set(element, offset);
    offset += element.length;
  }
  return withFindings(configuration, epoch, sourceOf(blob), (findings) => {
    findings.overlap();
    return {
      blob,
      step: { epoch, previous: findings.rootBefore(), current: findings.rootAfter(epoch) },
    };
  });
}
