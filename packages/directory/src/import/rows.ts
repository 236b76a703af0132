import { type Hex, QuorateError } from '@quorate/core';

export interface ImportRow {
  line: number;
  name: string;
  key: Hex;
  policy: 'normal' | 'strict';
  /** Milliseconds since 1970. */
  expiresAt?: number;
}

export interface BadRow {
  line: number;
  reason: string;
}

export interface RowOptions {
  nameColumn?: string | undefined;
  keyColumn?: string | undefined;
  /** For rows that give none. */
  policy?: 'normal' | 'strict' | undefined;
}

/** A fault of the whole file. `readRows` puts the file's name before the message. */
export class FileFault extends Error {
  constructor(line: number, problem: string) {
    super(`line ${line}: ${problem}`);
  }
}

export function refuseRow(reason: string): never {
  throw new QuorateError('usage', reason);
}

const shownLengthMax = 32;

/** Anyone may have written the value, and it goes to a terminal. */
export function shown(value: unknown): string {
  const isText = typeof value === 'string';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? '[…]' : '{…}';
  const text = String(value);
  const short = text.length > shownLengthMax ? `${text.slice(0, shownLengthMax)}…` : text;
  return isText ? `"${short.replace(/\p{C}/gu, '?')}"` : short;
}
