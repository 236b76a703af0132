import type { ErrorCode, QuorateError } from '@quorate/core';

export const exitCodes = { done: 0, refused: 1, usage: 2, unreachable: 3 } as const;

const usageErrors: ErrorCode[] = [
  'usage',
  'file-unreadable',
  'file-unwritable',
  'folder-not-empty',
  'folder-damaged',
  'passphrase-required',
  'passphrase-wrong',
];

/** Prints one line, and with --json the same as data. Returns the exit code. */
export function reportError({ code, message, culprits }: QuorateError, asJson: boolean): number {
  // A message may quote an argument that has a line break in it.
  process.stderr.write(`error [${code}]: ${message.replace(/[\r\n]+/g, ' ')}\n`);
  if (asJson) process.stdout.write(`${JSON.stringify({ error: { code, message, culprits } })}\n`);
  if (code === 'no-quorum' || code === 'unreachable') return exitCodes.unreachable;
  return usageErrors.includes(code) ? exitCodes.usage : exitCodes.refused;
}
