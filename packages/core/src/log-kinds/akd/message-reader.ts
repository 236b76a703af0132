import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { QuorateError } from '../../errors.js';

/** The customary protobuf recursion limit. */
const groupDepthMax = 100;

export function malformedProof(cause: string): QuorateError {
  return new QuorateError(
    'proof-malformed',
    `The proof is not a well-formed akd message: ${cause}. ` +
      'Check that it is the right file, and fetch it again if it was cut short.',
  );
}

/** A field's number and wire type as one number, the way they are sent. */
export function fieldTag(field: number, wireType: WireType): number {
  return field * 8 + wireType;
}

/**
 * Reads one protobuf message, and throws nothing but `proof-malformed`.
 *
 * `BinaryReader` alone is laxer than akd's decoder: it drops the high bits of an oversized length,
 * so that 2^32 + 1 reads as 1, and it skips unknown varints of any size.
 */
export class MessageReader {
  readonly #bytes: Uint8Array;
  readonly #reader: BinaryReader;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#reader = new BinaryReader(bytes);
  }

  get done(): boolean {
    return this.#reader.pos >= this.#bytes.length;
  }

  get bytesRead(): number {
    return this.#reader.pos;
  }

  tag(): number {
    const tag = this.uint32();
    if (tag >>> 3 === 0) throw malformedProof('a field has the number 0');
    return tag;
  }

  uint32(): number {
    return this.#varint(32);
  }

  /** Refuses what a JavaScript number would round; no epoch or version comes near that. */
  uint64(): number {
    const start = this.#reader.pos;
    this.#varint(64);
    const digits = this.#bytes.subarray(start, this.#reader.pos);
    const value = digits.reduceRight((high, byte) => high * 128 + (byte & 0x7f), 0);
    if (!Number.isSafeInteger(value)) throw malformedProof('a number takes more than 53 bits');
    return value;
  }

  /** A view of the input, not a copy. */
  bytes(): Uint8Array {
    return this.#take(this.uint32());
  }

  /** Skips the value of the field whose tag was just read. */
  skip(tag: number, groupDepth = 0): void {
    const wireType = tag & 7;
    if (wireType === WireType.Varint) this.#varint(64);
    else if (wireType === WireType.Bit64) this.#take(8);
    else if (wireType === WireType.LengthDelimited) this.bytes();
    else if (wireType === WireType.StartGroup) this.#skipGroup(tag >>> 3, groupDepth + 1);
    else if (wireType === WireType.Bit32) this.#take(4);
    else throw malformedProof(`field ${tag >>> 3} has the unexpected wire type ${wireType}`);
  }

  #skipGroup(field: number, depth: number): void {
    if (depth > groupDepthMax) throw malformedProof(`groups nest over ${groupDepthMax} deep`);
    const endTag = fieldTag(field, WireType.EndGroup);
    for (let tag = this.tag(); tag !== endTag; tag = this.tag()) this.skip(tag, depth);
  }

  /** Returns the low 32 bits of a varint that fits in `bits`. */
  #varint(bits: number): number {
    const start = this.#reader.pos;
    let value: number;
    try {
      value = this.#reader.uint32();
    } catch {
      throw malformedProof('a number is cut short or never ends');
    }
    const bitsLeftForLastByte = bits - 7 * (this.#reader.pos - start - 1);
    const lastByte = this.#bytes[this.#reader.pos - 1] ?? 0;
    if (bitsLeftForLastByte <= 0 || 32 - Math.clz32(lastByte) > bitsLeftForLastByte) {
      throw malformedProof(`a number takes more than ${bits} bits`);
    }
    return value;
  }

  #take(length: number): Uint8Array {
    const start = this.#reader.pos;
    const missing = start + length - this.#bytes.length;
    if (missing > 0) throw malformedProof(`a field lacks the last ${missing} of its bytes`);
    this.#reader.pos += length;
    return this.#bytes.subarray(start, start + length);
  }
}
