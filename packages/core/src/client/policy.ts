import { type AsJson, checkFields, type Rule, text, wholeNumber } from '../arguments.js';
import type { Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { statement, verifyStrictly } from '../signatures.js';
import type { ProvenName } from './answer.js';
import { type Binding, type Policy, policyRule } from './binding.js';

/** The version that a name is to get. */
export interface KeyChange {
  namespace: string;
  name: string;
  version: number;
  key: Hex;
  policy: Policy;
}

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

function violated(reason: string): QuorateError {
  return new QuorateError('policy-violated', `The name's policy is violated: ${reason}.`);
}

export function checkChange(previous: Binding | undefined, change: KeyChange & Binding): void {
  if (previous?.policy !== 'strict') return;
  const { signature, version } = change;
  if (signature && verifyStrictly(signature, keyChangeStatement(change), previous.key)) return;
  throw violated(`version ${version - 1} is strict, and its key did not sign version ${version}`);
}

/** Checks every change in the history, and returns the binding that it ends with. */
export function checkPolicy(proven: ProvenName): Binding | undefined {
  const { pins, name, versions, strictSince } = proven;
  let previous: Binding | undefined;
  for (const { version, pruned, binding } of versions) {
    if (binding) {
      checkChange(previous, { namespace: pins.namespace, name, version, ...binding });
    } else if (!pruned) {
      throw new QuorateError('answer-malformed', `Version ${version} of the name holds no key.`);
    } else if (version >= (strictSince ?? versions.length)) {
      throw violated(`version ${version} is pruned, though it is the latest or may be strict`);
    }
    previous = binding;
  }
  const firstStrict = versions.find(({ binding }) => binding?.policy === 'strict');
  if (firstStrict?.version !== strictSince) {
    throw violated('the tree does not record when it became strict, so pruning could hide that');
  }
  return previous;
}
