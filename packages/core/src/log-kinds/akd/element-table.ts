import { invariant } from '../../errors.js';
import type { ElementKind } from './audit-codec.js';
import { labelBytes } from './label.js';
import { hashBytes, type TreeElement } from './proofs.js';

export interface ProofElement extends TreeElement {
  readonly kind: ElementKind;
}

/**
 * The elements of one proof, packed into flat arrays at 71 bytes each. Real proofs hold millions,
 * and an object for each would exhaust the JavaScript heap.
 */
export class ElementTable {
  readonly counts: Record<ElementKind, number> = { inserted: 0, unchanged: 0 };
  readonly #labels: Uint8Array;
  readonly #lengths: Uint16Array;
  readonly #values: Uint8Array;
  readonly #isInserted: Uint8Array;
  /** Row numbers, in the order of iteration. */
  readonly #order: Uint32Array;

  constructor(capacity: number) {
    this.#labels = new Uint8Array(capacity * labelBytes);
    this.#lengths = new Uint16Array(capacity);
    this.#values = new Uint8Array(capacity * hashBytes);
    this.#isInserted = new Uint8Array(capacity);
    this.#order = new Uint32Array(capacity);
  }

  get size(): number {
    return this.counts.inserted + this.counts.unchanged;
  }

  /** The caller has checked the element's sizes. */
  add(kind: ElementKind, { label, value }: TreeElement): void {
    const row = this.size;
    invariant(row < this.#order.length, 'the table has room for every element');
    this.#labels.set(label.bytes, row * labelBytes);
    this.#lengths[row] = label.length;
    this.#values.set(value, row * hashBytes);
    this.#isInserted[row] = kind === 'inserted' ? 1 : 0;
    this.#order[row] = row;
    this.counts[kind]++;
  }

  /** Orders elements from left to right, with a prefix just before the labels it covers. */
  sortByLabel(): void {
    this.#order.subarray(0, this.size).sort((left, right) => this.#compareRows(left, right));
  }

  *[Symbol.iterator](): Generator<ProofElement> {
    for (const row of this.#order.subarray(0, this.size)) {
      yield {
        kind: this.#isInserted[row] ? 'inserted' : 'unchanged',
        label: {
          bytes: this.#labels.subarray(row * labelBytes, (row + 1) * labelBytes),
          length: this.#lengths[row] ?? 0,
        },
        value: this.#values.subarray(row * hashBytes, (row + 1) * hashBytes),
      };
    }
  }

  #compareRows(left: number, right: number): number {
    for (let index = 0; index < labelBytes; index++) {
      const leftByte = this.#labels[left * labelBytes + index] ?? 0;
      const rightByte = this.#labels[right * labelBytes + index] ?? 0;
      if (leftByte !== rightByte) return leftByte - rightByte;
    }
    return (this.#lengths[left] ?? 0) - (this.#lengths[right] ?? 0);
  }
}
