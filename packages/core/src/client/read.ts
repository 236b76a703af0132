// Reads JSON from a party that is not trusted. A schema library would double the client's size.

import type { Hex } from '../bytes.js';
import { refuseErrorAnswer } from '../error-answer.js';
import { type ErrorCode, QuorateError } from '../errors.js';

export class JsonFields {
  readonly #fields: Record<string, unknown>;
  readonly #subject: string;
  readonly #code: ErrorCode;

  /** `subject` names the value in errors, which all have that `code`. */
  constructor(json: unknown, subject: string, code: ErrorCode) {
    this.#subject = subject;
    this.#code = code;
    if (typeof json !== 'object' || json === null || Array.isArray(json)) {
      throw new QuorateError(code, `${subject} must be a JSON object.`);
    }
    refuseErrorAnswer(json, subject, code);
    this.#fields = json as Record<string, unknown>;
  }

  /** The object itself, for hashing. */
  get json(): unknown {
    return this.#fields;
  }

  raw(name: string): unknown {
    return this.#fields[name] ?? undefined;
  }

  has(name: string): boolean {
    return this.raw(name) !== undefined;
  }

  object(name: string): JsonFields {
    return new JsonFields(this.raw(name), `${this.#subject}: "${name}"`, this.#code);
  }

  objects(name: string): JsonFields[] {
    const items = this.raw(name);
    if (!Array.isArray(items)) throw this.wrong(name, 'a list');
    return items.map((item) => new JsonFields(item, `${this.#subject}: "${name}"`, this.#code));
  }

  text(name: string): string {
    const value = this.raw(name);
    if (typeof value === 'string') return value;
    throw this.wrong(name, 'text');
  }

  count(name: string): number {
    const value = this.raw(name);
    if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0) return value;
    throw this.wrong(name, 'a whole number');
  }

  hex(name: string, bytesMin: number, bytesMax: number = bytesMin): Hex {
    const value = this.text(name);
    const bytes = value.length / 2;
    const fits = Number.isInteger(bytes) && bytes >= bytesMin && bytes <= bytesMax;
    if (fits && !/[^0-9a-f]/.test(value)) return value;
    const size = bytesMin === bytesMax ? bytesMin : `at most ${bytesMax}`;
    throw this.wrong(name, `${size} bytes in lower-case hex`);
  }

  wrong(name: string, expected: string): QuorateError {
    return new QuorateError(this.#code, `${this.#subject}: "${name}" must be ${expected}.`);
  }
}
