import type { Random } from '@quorate/core';

const awkwardValues: unknown[] = [
  ...[null, true, 0, -1, 1, 0.5, 2 ** 31, 2 ** 53, 1e308],
  ...[
    '',
    ' ',
    '0',
    '__proto__',
    'constructor',
    '\u0000',
    '\ud800',
    'wss://',
    '0'.repeat(64),
    'f'.repeat(64),
  ],
  ...[[], [null], [[]], {}, { length: 1 }, { toString: 1 }],
];
const awkwardBytes = [0x00, 0x01, 0x0a, 0x0b, 0x0c, 0x12, 0x20, 0x22, 0x7f, 0x80, 0xfe, 0xff];

/** Makes near misses of valid input, which reach deeper into a parser than noise does. */
export class Mutator {
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  below(bound: number): number {
    return Buffer.from(this.#random(4)).readUInt32LE() % Math.max(bound, 1);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)] as T;
  }

  bytes(original: Uint8Array): Uint8Array {
    const bytes = [...original];
    for (let edits = 1 + this.below(3); edits > 0; edits--) {
      const at = this.below(bytes.length);
      const length = 1 + this.below(40);
      const from = this.below(bytes.length);
      this.pick([
        () => bytes.splice(at, 1, (bytes[at] ?? 0) ^ (1 << this.below(8))),
        () => bytes.splice(at, 1, this.pick(awkwardBytes)),
        () => bytes.splice(at, 0, ...Array(length).fill(this.pick(awkwardBytes))),
        () => bytes.splice(at, 0, ...bytes.slice(from, from + length)),
        () => bytes.splice(at, length),
        () => bytes.splice(at),
      ])();
    }
    return Uint8Array.from(bytes);
  }

  text(original: string): string {
    return Buffer.from(this.bytes(Buffer.from(original))).toString();
  }

  /** Changes one place in a JSON value, most often to something that still fits its type. */
  json(value: unknown): unknown {
    if (this.below(12) === 0) return this.pick(awkwardValues);
    if (typeof value === 'number') return value + this.pick([-1, 1, 2, 1000, 2 ** 40]);
    if (typeof value === 'boolean') return !value;
    if (typeof value === 'string') {
      const at = this.below(value.length);
      const digit = value.slice(0, at) + this.below(10) + value.slice(at + 1);
      return this.pick([digit, digit, value.slice(2), value + value, this.text(value)]);
    }
    if (Array.isArray(value) && value.length > 0) {
      const at = this.below(value.length);
      const deeper = (): unknown => value.with(at, this.json(value[at]));
      const dropped = (): unknown => value.toSpliced(at, 1);
      const repeated = (): unknown => value.with(this.below(value.length), value[at]);
      const longer = (): unknown => [...value, value[at]];
      return this.pick([deeper, deeper, deeper, dropped, repeated, longer])();
    }
    const fields = Object.entries(value ?? {});
    if (fields.length === 0) return this.pick(awkwardValues);
    const at = this.below(fields.length);
    const [name, field] = fields[at] as [string, unknown];
    if (this.below(10) === 0) return Object.fromEntries(fields.toSpliced(at, 1));
    return Object.fromEntries(fields.with(at, [name, this.json(field)]));
  }

  /** JSON text with either its structure or its bytes changed. */
  document(value: unknown): Uint8Array {
    if (this.below(4) === 0) return this.bytes(Buffer.from(JSON.stringify(value)));
    return Buffer.from(JSON.stringify(this.json(value)));
  }
}
