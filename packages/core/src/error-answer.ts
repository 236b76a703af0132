// An app that does not look at the HTTP status passes on a server's error in place of a document.
import { type ErrorCode, QuorateError } from './errors.js';

const errorFields = ['code', 'message', 'culprits', 'statusCode', 'error'];
const quotedLengthMax = 200;

/** The words are a stranger's, and may reach a terminal. */
function quoted(words: string): string {
  return `"${words.slice(0, quotedLengthMax).replace(/\p{C}/gu, '?')}"`;
}

/** A document that merely has a `code` and a `message` beside its own fields is no error. */
function describeError(json: unknown): string | undefined {
  if (typeof json !== 'object' || json === null) return undefined;
  const { code, message } = json as Record<string, unknown>;
  if (typeof code !== 'string' || typeof message !== 'string') return undefined;
  if (!Object.keys(json).every((name) => errorFields.includes(name))) return undefined;
  return `the code ${quoted(code)} and the message ${quoted(message)}`;
}

/** @throws QuorateError with that `code`, if the JSON is a server's `{ code, message }`. */
export function refuseErrorAnswer(json: unknown, subject: string, code: ErrorCode): void {
  const error = describeError(json);
  if (error === undefined) return;
  throw new QuorateError(code, `${subject} is a server's error answer, with ${error}.`);
}
