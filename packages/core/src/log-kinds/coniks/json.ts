// Strict readers for the JSON of coniks-go. Each takes `where`, the field's path, for its error.
import { isSafeNumber, parse, stringify } from 'lossless-json';
import { fromCanonicalBase64 } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import { documentBounds, indexKey, type JsonBounds, measureJson } from '../../json-bounds.js';

export function malformed(where: string, reason: string): QuorateError {
  return new QuorateError('message-malformed', `${where} ${reason}.`);
}

/** Integers reach 2^64 - 1, where `JSON.parse` would round them. */
function numberOf(digits: string): number | bigint {
  return /^\d{1,20}$/.test(digits) && !isSafeNumber(digits) ? BigInt(digits) : Number(digits);
}

/** Counted one by one, these would put a few thousand epochs of monitoring past the bound. */
const hashAsNumbers = /\[\s*(?:\d{1,3},\s*){31}\d{1,3}\s*\]/g;

/** lossless-json takes 32 bytes for each character of a string. */
const stringBounds: JsonBounds = {
  depthMax: Infinity,
  valuesMax: Infinity,
  charactersMax: 16_000_000,
};

export function parseJson(text: string, where: string): unknown {
  const excess =
    measureJson(text, stringBounds).excess ??
    measureJson(text.replace(hashAsNumbers, '[]'), documentBounds).excess;
  if (excess) throw malformed(where, excess);
  if (indexKey.test(text)) throw malformed(where, 'has a field that is named by a number');
  try {
    return parse(text.replace(/^\ufeff/, ''), null, numberOf);
  } catch {
    throw malformed(where, 'is not JSON');
  }
}

export function formatJson(value: object): string {
  return stringify(value) ?? '';
}

export function readObject(value: unknown, where: string): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return { ...value };
  throw malformed(where, 'must be an object');
}

export function readList(value: unknown, where: string): unknown[] {
  if (Array.isArray(value)) return value;
  throw malformed(where, 'must be a list');
}

export function readUint64(value: unknown, where: string): bigint {
  const integer = Number.isSafeInteger(value) ? BigInt(value as number) : value;
  if (typeof integer === 'bigint' && integer >= 0n && integer < 2n ** 64n) return integer;
  throw malformed(where, 'must be an integer from 0 to 2^64 - 1');
}

/** For epochs and levels, which no real directory takes past 2^53. */
export function readCount(value: unknown, where: string): number {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0) return value;
  throw malformed(where, 'must be an integer from 0 to 2^53 - 1');
}

export function readBytes(value: unknown, where: string, length?: number): Uint8Array {
  const bytes = typeof value === 'string' && fromCanonicalBase64(value);
  if (!bytes) throw malformed(where, 'must be base64');
  if (length !== undefined && bytes.length !== length) {
    throw malformed(where, `must have ${length} bytes, not ${bytes.length}`);
  }
  return bytes;
}

/** Go writes a fixed array as a list of numbers. */
export function readHashArray(value: unknown, where: string): Uint8Array {
  const bytes = readList(value, where).map((byte) => readCount(byte, `Each item of ${where}`));
  if (bytes.length === 32 && bytes.every((byte) => byte < 256)) return Uint8Array.from(bytes);
  throw malformed(where, 'must be 32 numbers below 256');
}
