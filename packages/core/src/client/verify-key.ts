import type { AsJson } from '../arguments.js';
import type { Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { type ProvenName, verifyAnswer } from './answer.js';
import type { Policy } from './binding.js';
import type { Pins } from './pins.js';
import { checkChange, checkPolicy } from './policy.js';
import { type KeyPromise, outstandingPromise } from './promise.js';
import type { Root, RootOptions } from './root.js';

export interface KeyOptions extends RootOptions {
  /** Returns a key that the directory has promised, and the quorum has not yet vouched for. */
  acceptPromise?: boolean | undefined;
}

export interface VerifiedKey {
  key: Hex;
  policy: Policy;
  version: number;
  /** Keep it, and give it as `seen` next time. */
  root: Root;
  /** Set if the key is only promised. Keep it for `checkPromise`. */
  promise?: KeyPromise;
}

export function keyIn(proven: ProvenName, acceptPromise: boolean): VerifiedKey {
  const { epoch, digest } = proven.attestation;
  const root = { epoch, digest };
  const current = checkPolicy(proven);
  const promise = acceptPromise ? outstandingPromise(proven) : undefined;
  if (promise) {
    const { namespace, name, version, binding } = promise;
    checkChange(current, { namespace, name, version, ...binding });
    return { key: binding.key, policy: binding.policy, version, root, promise };
  }
  if (!current) {
    throw new QuorateError('name-unregistered', `"${proven.name}" has no key at epoch ${epoch}.`);
  }
  return { key: current.key, policy: current.policy, version: proven.versions.length, root };
}

/**
 * Returns the key that the quorum vouches for under `name`, given the directory's answer as parsed
 * from JSON. It makes no request.
 *
 * @throws QuorateError: `name-unregistered` if the name provably has no key, and `usage` for a
 * mistake in the call; any other code means that the answer is not to be trusted.
 */
export function verifyKey(
  pins: AsJson<Pins>,
  name: string,
  answer: unknown,
  options: KeyOptions = {},
): VerifiedKey {
  return keyIn(verifyAnswer(pins, name, answer, options), options.acceptPromise === true);
}
