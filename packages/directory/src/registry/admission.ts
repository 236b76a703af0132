// What a name's next version must be like for the directory to promise it.
import { isSigningKey, QuorateError } from '@quorate/core';
import {
  type Account,
  accountIn,
  type Binding,
  checkChange,
  checkNewName,
  devicesNotIn,
  hasExpired,
  hasSameKey,
  isSameAccount,
  neededSignatures,
} from '@quorate/core/client';

export interface Registration {
  binding: Binding;
  /** The version that it is to be. Another is refused, so that no one's change is written over. */
  version?: number | undefined;
  /** False if the sender spoke only of the key and the policy, and may know of nothing else. */
  isWhole: boolean;
}

/** An app that knows no devices may register its key again and again, and must not remove them. */
export function isRepeat({ binding, isWhole }: Registration, held: Account): boolean {
  return isWhole ? isSameAccount(held, binding) : hasSameKey(held, binding) && !held.closed;
}

function checkNotPast(what: string, { expiresAt }: { expiresAt?: number }): void {
  if (expiresAt === undefined || !hasExpired({ expiresAt }, Date.now())) return;
  const date = new Date(expiresAt).toISOString();
  throw new QuorateError(
    'usage',
    `The expiry of ${what}, ${date}, has passed. "expiresAt" is in milliseconds since 1970.`,
  );
}

export function checkAccount(name: string, previous: Account | undefined, account: Account): void {
  if (!previous) checkNewName(name);
  if (!previous && account.closed) {
    throw new QuorateError('name-unregistered', `"${name}" has no account to close.`);
  }
  if (account.policy === 'strict' && !isSigningKey(account.key)) {
    throw new QuorateError('usage', 'A strict key must be a usable Ed25519 public key.');
  }
  if (account.expiresAt !== previous?.expiresAt) checkNotPast('the key', account);
  const added = devicesNotIn(previous?.devices, account.devices);
  for (const device of added) checkNotPast(`the device "${device.name}"`, device);
  if (added.length === 0 || (previous && hasSameKey(previous, account))) return;
  throw new QuorateError(
    'usage',
    'A device is added or altered in a change of its own, which keeps the key and the policy. Register those first.',
  );
}

/** The binding for the tree. */
export function admit(
  subject: { namespace: string; name: string; version: number },
  previous: Binding | undefined,
  registration: Registration,
): Binding {
  const { name, version } = subject;
  if ((registration.version ?? version) !== version) {
    const message = `The next version of "${name}" is ${version}, not ${registration.version}. Look it up again.`;
    throw new QuorateError('change-stale', message);
  }
  const binding = {
    ...accountIn(registration.binding),
    ...neededSignatures(previous, registration.binding),
  };
  checkChange(previous, { ...subject, ...binding });
  checkAccount(name, previous, binding);
  return binding;
}
