// The commands that change a name.
import { type Hex, QuorateError } from '@quorate/core';
import {
  type Account,
  checkNewName,
  devicesMax,
  hasExpired,
  noKey,
  type Policy,
} from '@quorate/core/client';
import { parseTime } from '@quorate/directory';
import { usage } from '../flags/values.js';
import { print } from '../terminal/output.js';
import { type ChangeOptions, change, type NextAccount } from './change.js';
import { describeBacking, printKey } from './describe.js';

interface KeyOptions extends ChangeOptions {
  key: Hex;
  expires?: string;
}

function expiryOf(text: string | undefined): number | undefined {
  if (text === undefined || text.trim() === 'never') return undefined;
  const expiresAt = parseTime(text.trim());
  if (expiresAt > Date.now()) return expiresAt;
  throw usage(
    `--expires must be "never", or lie in the future as a date such as 2031-01-31 or a time such as 2031-01-31T12:00:00Z; "${text}" does not.`,
  );
}

function registered(account: Account | undefined, name: string): Account {
  if (account) return account;
  throw new QuorateError('name-unregistered', `"${name}" has no key. Register one first.`);
}

async function changeAndPrint(
  name: string,
  options: ChangeOptions,
  next: NextAccount,
): Promise<void> {
  const { proven, standing } = await change(name, options, next);
  printKey(options, proven, standing);
}

export function register(
  typed: string,
  options: KeyOptions & { policy?: Policy; dropDevices?: boolean },
): Promise<void> {
  const { key, expires } = options;
  const expiresAt = expiryOf(expires);
  return changeAndPrint(typed, options, (previous, name) => {
    if (!previous) checkNewName(name);
    return {
      key,
      policy: options.policy ?? previous?.policy ?? 'normal',
      devices: options.dropDevices ? undefined : previous?.devices,
      expiresAt: expires === undefined && previous?.key === key ? previous.expiresAt : expiresAt,
    };
  });
}

function withCurrentKey(previous: Account | undefined, name: string): Account {
  const account = registered(previous, name);
  if (account.closed) throw new QuorateError('account-closed', `The account "${name}" is closed.`);
  if (!hasExpired(account, Date.now())) return account;
  throw new QuorateError('key-expired', `The key of "${name}" has expired. Register one first.`);
}

export function addDevice(typed: string, device: string, options: KeyOptions): Promise<void> {
  const expiresAt = expiryOf(options.expires);
  const added = { name: device, key: options.key, ...(expiresAt && { expiresAt }) };
  return changeAndPrint(typed, options, (previous, name) => {
    const account = withCurrentKey(previous, name);
    const others = (account.devices ?? []).filter(
      (held) => held.name !== device && !hasExpired(held, Date.now()),
    );
    if (others.length < devicesMax) return { ...account, devices: [...others, added] };
    throw new QuorateError(
      'limit-exceeded',
      `A name has at most ${devicesMax} devices. Remove one first.`,
    );
  });
}

export function removeDevice(typed: string, device: string, options: ChangeOptions): Promise<void> {
  return changeAndPrint(typed, options, (previous, name) => {
    const { devices = [], ...account } = withCurrentKey(previous, name);
    const others = devices.filter((held) => held.name !== device);
    if (others.length < devices.length)
      return { ...account, devices: others.length > 0 ? others : undefined };
    const held = devices.map((one) => one.name).join(', ') || 'none';
    throw new QuorateError('not-found', `"${name}" has no device "${device}". It has: ${held}.`);
  });
}

export async function close(
  typed: string,
  options: ChangeOptions & { policy?: Policy },
): Promise<void> {
  const { proven, standing } = await change(typed, options, (previous, name) => {
    const account = registered(previous, name);
    const policy = options.policy ?? account.policy;
    return { key: policy === 'strict' ? account.key : noKey, policy, closed: true };
  });
  const { name } = proven;
  const { account, version, promise } = standing;
  const reopener = account.policy === 'strict' ? 'Only its last key' : 'Whoever has the credential';
  print(options, { name, closed: true, policy: account.policy, version, promise }, [
    `The account ${name} is closed (version ${version}). ${reopener} can open it again.`,
    describeBacking(proven, standing),
  ]);
}
