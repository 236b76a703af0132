// What the tree holds for a name. The directory writes these, and the client reads them.
import type { AsJson, Rule } from '../arguments.js';
import { type Hex, utf8ToBytes } from '../bytes.js';
import { attempt, QuorateError } from '../errors.js';
import { documentBounds, measureJson } from '../json-bounds.js';
import { JsonFields } from './read.js';

/** Under `strict`, the next version needs this key's signature. Under `normal`, it does not. */
export type Policy = 'normal' | 'strict';

export const policyRule: Rule = {
  expected: '"normal" or "strict"',
  accepts: (value) => value === 'normal' || value === 'strict',
};

export interface Binding {
  /** 32 bytes. Under `strict`, an Ed25519 key. */
  key: Hex;
  policy: Policy;
  /** By the previous key, if its policy was `strict`. */
  signature: Hex | null;
}

export const nameBytesMax = 256;

/** Names are compared byte for byte. */
export function encodeName(name: string): Uint8Array {
  const bytes = typeof name === 'string' && /^[^\p{Cc}\p{Cs}]+$/u.test(name) && utf8ToBytes(name);
  if (bytes && bytes.length <= nameBytesMax) return bytes;
  throw new QuorateError(
    'usage',
    `A name is 1 to ${nameBytesMax} bytes of UTF-8, without control characters.`,
  );
}

/**
 * A second entry in the tree, whose value is the number of the name's first strict version. A
 * pruned version shows no policy, so this is what proves that it was not strict. The control
 * character keeps it apart from every name.
 */
export function strictSinceName(name: string): Uint8Array {
  return utf8ToBytes(`\0strict/${name}`);
}

export function encodeBinding({ key, policy, signature }: Binding): Uint8Array {
  return utf8ToBytes(JSON.stringify({ key, policy, signature }));
}

export function readBinding(fields: JsonFields): Binding {
  const policy = fields.text('policy');
  if (policy !== 'normal' && policy !== 'strict') throw fields.wrong('policy', 'normal or strict');
  const signature = fields.has('signature') ? fields.hex('signature', 64) : null;
  return { key: fields.hex('key', 32), policy, signature };
}

/** Undefined for a value that is no binding. */
export function decodeBinding(value: Uint8Array): Binding | undefined {
  return attempt(() => {
    const text = new TextDecoder().decode(value);
    if (measureJson(text, documentBounds).excess) return undefined;
    return readBinding(new JsonFields(JSON.parse(text), 'A value', 'answer-malformed'));
  });
}

export function isSameBinding(
  left: AsJson<Omit<Binding, 'signature'>>,
  right: typeof left,
): boolean {
  return left.key === right.key && left.policy === right.policy;
}
