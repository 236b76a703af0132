import { type AsJson, checkFields, text, wholeNumber } from '../arguments.js';
import type { Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { checkReaches, type ProvenName, verifyAnswer } from './answer.js';
import type { Account, Policy } from './binding.js';
import { type Device, hasExpired } from './devices.js';
import type { Pins } from './pins.js';
import { checkChange, checkDevices, checkPolicy } from './policy.js';
import { type KeyPromise, outstandingPromise } from './promise.js';
import type { Root, RootOptions } from './root.js';

/** How far the history of one name has been checked. */
export interface KnownHistory {
  name: string;
  version: number;
}

export interface KeyOptions extends RootOptions {
  /** Returns a key that the directory has promised, and the quorum has not yet vouched for. */
  acceptPromise?: boolean | undefined;
  /** The `history` of an earlier result for this name. The answer may then start at its `version`. */
  knownHistory?: KnownHistory | undefined;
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

export interface VerifiedAccount extends VerifiedKey {
  /** Those that are valid now. */
  devices: Device[];
  /** Milliseconds since 1970, if the key expires. */
  expiresAt?: number;
  /** Keep it, and give it as `knownHistory` next time. */
  history: KnownHistory;
}

/** The name's latest version, whether or not it may be used. */
export interface Standing {
  account: Account;
  version: number;
  promise?: KeyPromise;
}

export function standingOf(proven: ProvenName, acceptPromise: boolean): Standing {
  const current = checkPolicy(proven);
  const promise = acceptPromise ? outstandingPromise(proven) : undefined;
  if (promise) {
    const { namespace, name, version, binding } = promise;
    checkChange(current, { namespace, name, version, ...binding });
    checkDevices([...proven.versions, promise], proven.newest);
    return { account: binding, version, promise };
  }
  if (current) return { account: current, version: proven.newest };
  const { name, attestation } = proven;
  throw new QuorateError(
    'name-unregistered',
    `"${name}" has no key at epoch ${attestation.epoch}.`,
  );
}

export function keyIn(proven: ProvenName, standing: Standing, now: number): VerifiedAccount {
  const { name, newest, attestation } = proven;
  const { account, version, promise } = standing;
  const { key, policy, devices = [], expiresAt } = account;
  if (account.closed) {
    const when = promise
      ? `from epoch ${promise.dueEpoch}, by promise`
      : `at epoch ${attestation.epoch}`;
    throw new QuorateError('account-closed', `The account "${name}" is closed ${when}.`);
  }
  // The quorum's time counts too, so that a slow clock does not bring a key back.
  const time = Math.max(now, attestation.timestamp);
  if (hasExpired(account, time)) {
    const date = new Date(expiresAt ?? 0).toISOString();
    throw new QuorateError('key-expired', `The key of "${name}" expired at ${date}.`);
  }
  return {
    key,
    policy,
    version,
    root: { epoch: attestation.epoch, digest: attestation.digest },
    ...(promise && { promise }),
    devices: devices.filter((device) => !hasExpired(device, time)),
    ...(expiresAt !== undefined && { expiresAt }),
    history: { name, version: newest },
  };
}

function knownVersionOf(name: string, known: KnownHistory | undefined): number {
  if (!known) return 0;
  checkFields(known, 'The known history', { name: text, version: wholeNumber });
  if (known.name === name) return known.version;
  throw new QuorateError('usage', `The known history is that of another name than "${name}".`);
}

/**
 * Returns the key that the quorum vouches for under `name`, given the directory's answer as parsed
 * from JSON. It makes no request.
 *
 * @throws QuorateError: `name-unregistered`, `key-expired` or `account-closed` if the name provably
 * has no valid key, and `usage` for a mistake in the call; any other code means that the answer is
 * not to be trusted.
 */
export function verifyKey(
  pins: AsJson<Pins>,
  name: string,
  answer: unknown,
  options: KeyOptions = {},
): VerifiedAccount {
  const known = knownVersionOf(name, options?.knownHistory);
  const proven = verifyAnswer(pins, name, answer, options, known);
  checkReaches(proven, known);
  const standing = standingOf(proven, options.acceptPromise === true);
  return keyIn(proven, standing, options.now ?? Date.now());
}
