import { WireType } from '@bufbuild/protobuf/wire';
import { fieldTag, MessageReader, malformedProof } from '../message-reader.js';

export function bytesTag(field: number): number {
  return fieldTag(field, WireType.LengthDelimited);
}

export function numberTag(field: number): number {
  return fieldTag(field, WireType.Varint);
}

/**
 * The fields of one message, by number. As in akd, the last of a repeated singular field wins.
 * Each question scans the message anew, so that a flood of tiny fields takes no memory.
 */
export class Fields {
  readonly #message: Uint8Array;
  readonly #subject: string;

  /** `subject` names the message in errors, such as "a lookup". */
  constructor(message: Uint8Array, subject: string) {
    this.#message = message;
    this.#subject = subject;
  }

  number(field: number, what: string): number {
    let value: number | undefined;
    this.#scan(numberTag(field), (reader) => {
      value = reader.uint64();
    });
    return this.#required(value, what);
  }

  /** A copy, so that the result outlives the message. */
  bytes(field: number, what: string): Uint8Array {
    return new Uint8Array(this.#required(this.#last(field), what));
  }

  has(field: number): boolean {
    return this.#last(field) !== undefined;
  }

  repeated<T>(field: number, decode: (bytes: Uint8Array) => T): T[] {
    const items: T[] = [];
    this.#scan(bytesTag(field), (reader) => items.push(decode(new Uint8Array(reader.bytes()))));
    return items;
  }

  #last(field: number): Uint8Array | undefined {
    let value: Uint8Array | undefined;
    this.#scan(bytesTag(field), (reader) => {
      value = reader.bytes();
    });
    return value;
  }

  #scan(wanted: number, read: (reader: MessageReader) => void): void {
    const reader = new MessageReader(this.#message);
    while (!reader.done) {
      const tag = reader.tag();
      if (tag === wanted) read(reader);
      else reader.skip(tag);
    }
  }

  #required<T>(value: T | undefined, what: string): T {
    if (value === undefined) throw malformedProof(`${this.#subject} has no ${what}`);
    return value;
  }
}
