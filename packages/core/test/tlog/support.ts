import { expect } from 'vitest';
import { parseCheckpoint, parseLogKey, verifiedNoteOf } from '../../src/log-kinds/tlog/index.js';
import { verifyStrictly } from '../../src/signatures.js';

export const refusal = (code: string, words = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(words) });

export const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');

/** A note's text, without the empty line and the signatures. */
export const textOf = (note: string) => note.slice(0, note.lastIndexOf('\n\n') + 1);

/** A line by a key that nobody knows. */
export const junkLine = (name: string, length = 68) =>
  `— ${name} ${base64(Buffer.alloc(length, 7))}\n`;

/** What a witness that trusts these keys keeps of the note. */
export function verified(note: string, ...vkeys: string[]): string {
  return verifiedNoteOf(parseCheckpoint(note), vkeys.map(parseLogKey), verifyStrictly);
}
