// What the tree holds for a name. The directory writes these, and the client reads them.
import type { Rule } from '../arguments.js';
import { equalBytes, type Hex, utf8ToBytes } from '../bytes.js';
import { attempt, QuorateError } from '../errors.js';
import { documentBounds, measureJson } from '../json-bounds.js';
import { type Device, devicesNotIn, readDevices, readExpiry } from './devices.js';
import { JsonFields } from './read.js';

/** Under `strict`, the next version needs this key's signature. Under `normal`, it does not. */
export type Policy = 'normal' | 'strict';

export const policyRule: Rule = {
  expected: '"normal" or "strict"',
  accepts: (value) => value === 'normal' || value === 'strict',
};

/** What one version of a name says. A field that does not apply is left out. */
export interface Account {
  /** 32 bytes. Under `strict`, an Ed25519 key. */
  key: Hex;
  policy: Policy;
  /** Never empty. */
  devices?: Device[];
  /** Milliseconds since 1970. From then on, neither the key nor any device is valid. */
  expiresAt?: number;
  /** The account has no valid key. Under `strict`, `key` is the one that may open it again. */
  closed?: true;
}

export interface Signatures {
  /** By the previous key, if its policy was `strict`. It covers the key and the policy. */
  signature: Hex | null;
  /** By the same key, if this version or the previous is not plain. It covers everything. */
  accountSignature?: Hex;
}

export interface Binding extends Account, Signatures {}

/** Stands in an account that is closed under `normal`, so that pruning can erase all its keys. */
export const noKey: Hex = '00'.repeat(32);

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

/** Only a key and a policy, which is all that release 0.1 knows. */
export function isPlain(account: Account): boolean {
  return !account.devices && isKeyLasting(account);
}

/** Whether release 0.1 can check a promise of it. */
export function isFirstForm(binding: Account & Partial<Signatures>): boolean {
  return isPlain(binding) && !binding.accountSignature;
}

/** Whether an app that overlooks all but the key is still right to use that key. */
export function isKeyLasting({ expiresAt, closed }: Account): boolean {
  return expiresAt === undefined && !closed;
}

export function accountIn({ key, policy, devices, expiresAt, closed }: Account): Account {
  return {
    key,
    policy,
    ...(devices && { devices }),
    ...(expiresAt !== undefined && { expiresAt }),
    ...(closed && { closed }),
  };
}

/** A key that does not last goes under another field, so that release 0.1 finds none and refuses. */
export function encodeBinding(binding: Binding): Uint8Array {
  const { key, policy, signature, devices, expiresAt, closed, accountSignature } = binding;
  const keyField = isKeyLasting(binding) ? { key } : { accountKey: key };
  const value = { ...keyField, policy, signature, devices, expiresAt, closed, accountSignature };
  return utf8ToBytes(JSON.stringify(value));
}

/** What an account may have beside its key and policy. */
export function readExtras(fields: JsonFields): Omit<Account, 'key' | 'policy'> {
  const devices = readDevices(fields);
  const extras = { ...(devices.length > 0 && { devices }), ...readExpiry(fields) };
  const closed = fields.raw('closed') ?? false;
  if (typeof closed !== 'boolean') throw fields.wrong('closed', 'true or false');
  if (!closed) return extras;
  if (Object.keys(extras).length === 0) return { closed };
  throw fields.wrong('closed', 'false for an account that has devices or an expiry');
}

export function readBinding(fields: JsonFields, keyField: string = 'key'): Binding {
  const policy = fields.text('policy');
  if (policy !== 'normal' && policy !== 'strict') throw fields.wrong('policy', 'normal or strict');
  const signature = fields.has('signature') ? fields.hex('signature', 64) : null;
  const binding: Binding = {
    key: fields.hex(keyField, 32),
    policy,
    signature,
    ...readExtras(fields),
  };
  if (!fields.has('accountSignature')) return binding;
  return { ...binding, accountSignature: fields.hex('accountSignature', 64) };
}

/** Undefined for a value that is no binding. */
export function decodeBinding(value: Uint8Array): Binding | undefined {
  return attempt(() => {
    const text = new TextDecoder().decode(value);
    if (measureJson(text, documentBounds).excess) return undefined;
    const fields = new JsonFields(JSON.parse(text), 'A value', 'answer-malformed');
    const binding = readBinding(fields, fields.has('key') ? 'key' : 'accountKey');
    if (isPlain(binding) && fields.has('key')) return binding;
    // In any other form, it could show this release an expiry and release 0.1 a lasting key.
    return equalBytes(encodeBinding(binding), value) ? binding : undefined;
  });
}

export function hasSameKey(left: Account, right: Account): boolean {
  return left.key === right.key && left.policy === right.policy;
}

export function isSameAccount(left: Account, right: Account): boolean {
  return (
    hasSameKey(left, right) &&
    left.expiresAt === right.expiresAt &&
    left.closed === right.closed &&
    left.devices?.length === right.devices?.length &&
    devicesNotIn(left.devices, right.devices).length === 0
  );
}
