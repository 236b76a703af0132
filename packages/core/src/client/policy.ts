import {
  type AsJson,
  checkArgument,
  checkFields,
  type Rule,
  text,
  wholeNumber,
} from '../arguments.js';
import { type Hex, parseHex, toHex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { statement, verifyStrictly } from '../signatures.js';
import type { KeyVersion, ProvenName } from './answer.js';
import {
  type Account,
  accountIn,
  type Binding,
  hasSameKey,
  isKeyLasting,
  isPlain,
  type Policy,
  policyRule,
  readBinding,
  type Signatures,
} from './binding.js';
import { devicesNotIn } from './devices.js';
import { JsonFields } from './read.js';

/** The version that a name is to get. */
export interface KeyChange {
  namespace: string;
  name: string;
  version: number;
  key: Hex;
  policy: Policy;
}

/** The whole of that version. */
export type AccountChange = KeyChange & Account;

const keyChangeRules: Record<keyof KeyChange, Rule> = {
  namespace: text,
  name: text,
  version: wholeNumber,
  key: text,
  policy: policyRule,
};

/** The bytes that the previous key signs, with plain Ed25519, to allow a change under `strict`. */
export function keyChangeStatement(change: AsJson<KeyChange>): Uint8Array {
  checkFields(change, 'The change', keyChangeRules);
  const { namespace, name, version, key, policy } = change;
  return statement('key-change', { namespace, name, version, key, policy });
}

function accountChangeStatement(change: AccountChange): Uint8Array {
  const { namespace, name, version } = change;
  return statement('account-change', { namespace, name, version, ...accountIn(change) });
}

/**
 * Signs any change of a name whose policy is `strict`. `sign` makes a plain Ed25519 signature with
 * the previous key, and may be called twice. Send the result's fields with the registration.
 */
export async function signChange(
  change: AsJson<AccountChange>,
  sign: (message: Uint8Array) => Hex | Uint8Array | Promise<Hex | Uint8Array>,
): Promise<Signatures> {
  checkFields(change, 'The change', keyChangeRules);
  checkArgument(sign, 'The signer', {
    expected: 'a function',
    accepts: (value) => typeof value === 'function',
  });
  const account = readBinding(new JsonFields(change, 'The change', 'usage'));
  const signatureOf = async (message: Uint8Array): Promise<Hex> => {
    const signed = await sign(message);
    return parseHex(
      typeof signed === 'string' ? signed : toHex(new Uint8Array(signed)),
      64,
      'A signature',
    );
  };
  const { namespace, name, version } = change;
  return {
    // A directory could publish the key under this one alone, and so take its expiry away.
    signature: isKeyLasting(account) ? await signatureOf(keyChangeStatement(change)) : null,
    accountSignature: await signatureOf(
      accountChangeStatement({ namespace, name, version, ...account }),
    ),
  };
}

function violated(reason: string): QuorateError {
  return new QuorateError('policy-violated', `The name's policy is violated: ${reason}.`);
}

/** Of the signatures at hand, those that the change needs. */
export function neededSignatures(
  previous: Account | undefined,
  { signature, accountSignature, ...next }: Binding,
): Signatures {
  if (previous?.policy !== 'strict') return { signature: null };
  if (isPlain(previous) && isPlain(next)) return { signature };
  return {
    signature: isKeyLasting(next) ? signature : null,
    ...(accountSignature && { accountSignature }),
  };
}

export function checkChange(previous: Binding | undefined, change: KeyChange & Binding): void {
  if (previous?.policy !== 'strict') return;
  const { signature, accountSignature, version } = change;
  const isSigned = (signed: Hex | null | undefined, message: Uint8Array): boolean =>
    !!signed && verifyStrictly(signed, message, previous.key);
  const unsigned = `version ${version - 1} is strict, and its key did not sign`;
  if (isKeyLasting(change) && !isSigned(signature, keyChangeStatement(change))) {
    throw violated(`${unsigned} version ${version}`);
  }
  if (isPlain(previous) && isPlain(change)) return;
  if (isSigned(accountSignature, accountChangeStatement(change))) return;
  throw violated(`${unsigned} the devices, expiry or closing of version ${version}`);
}

type ShownVersion = Pick<KeyVersion, 'version' | 'binding'>;

/**
 * A device comes only in a version that keeps the key and the policy. An owner whose app knows no
 * devices never makes such a version, and so is told of it, whereas a device that came with their
 * own new key would pass unseen. Returns the oldest version that this needs to see.
 */
export function checkDevices(
  versions: readonly ShownVersion[],
  checkedThrough: number = 0,
): number {
  for (let index = versions.length - 1; ; index--) {
    const { version = 0, binding } = versions[index] ?? {};
    if (!binding?.devices || version <= checkedThrough) return version;
    const previous = versions[index - 1]?.binding;
    if (previous && hasSameKey(previous, binding)) return version - 1;
    if (devicesNotIn(previous?.devices, binding.devices).length > 0) {
      throw violated(
        `version ${version} adds a device, and is not seen to keep the key and policy`,
      );
    }
  }
}

/**
 * Checks every change in the history, and returns the binding that it ends with. A history that
 * starts after version 1 starts with one that was checked before.
 */
export function checkPolicy(proven: ProvenName): Binding | undefined {
  const { pins, name, versions, newest, strictSince } = proven;
  let previous: Binding | undefined;
  for (const { version, pruned, binding } of versions) {
    if (binding) {
      checkChange(previous, { namespace: pins.namespace, name, version, ...binding });
    } else if (!pruned) {
      throw new QuorateError('answer-malformed', `Version ${version} of the name holds no key.`);
    } else if (version >= Math.min(strictSince ?? newest, newest)) {
      throw violated(`version ${version} is pruned, though it is the latest or may be strict`);
    }
    previous = binding;
  }
  const oldest = versions[0]?.version ?? 1;
  const firstStrict = versions.find(({ binding }) => binding?.policy === 'strict');
  const wasStrictBefore = strictSince !== undefined && strictSince < oldest;
  if (!wasStrictBefore && firstStrict?.version !== strictSince) {
    throw violated('the tree does not record when it became strict, so pruning could hide that');
  }
  checkDevices(versions, oldest > 1 ? oldest : 0);
  return previous;
}
