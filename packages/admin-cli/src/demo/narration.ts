import { type ErrorCode, invariant, QuorateError } from '@quorate/core';
import { say } from '../terminal/output.js';

export function heading(text: string): void {
  say('', text);
}

export function detail(text: string): void {
  say(`  ${text}`);
}

export async function expectRefusal(expected: ErrorCode, attempt: () => unknown): Promise<void> {
  const outcome = await Promise.resolve()
    .then(attempt)
    .catch((error: unknown) => error);
  invariant(outcome instanceof Error, 'what is dishonest is refused');
  if (!(outcome instanceof QuorateError) || outcome.code !== expected) throw outcome;
  detail(`refused [${outcome.code}]: ${outcome.message}`);
}
