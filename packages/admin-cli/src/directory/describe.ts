import {
  type Account,
  type Device,
  keyIn,
  type ProvenName,
  type Standing,
} from '@quorate/core/client';
import { type OutputOptions, print } from '../terminal/output.js';

export function describeExpiry({ expiresAt }: { expiresAt?: number }): string {
  return expiresAt === undefined ? '' : ` until ${new Date(expiresAt).toISOString()}`;
}

export function describeDevice(device: Device): string {
  return `${device.name}, with the key ${device.key}${describeExpiry(device)}`;
}

/** In a few words, for a table. */
export function describeExtras(account: Account): string {
  const devices =
    account.devices && `devices: ${account.devices.map(({ name }) => name).join(', ')}`;
  return [describeExpiry(account).trim(), devices].filter(Boolean).join('; ');
}

export function describeBacking({ attestation }: ProvenName, { promise }: Standing): string {
  return promise
    ? `That is the directory's promise for epoch ${promise.dueEpoch}; the quorum has signed epoch ${attestation.epoch}.`
    : `The quorum vouches for it in epoch ${attestation.epoch}.`;
}

/** @throws QuorateError if the key has expired, or the account is closed. */
export function printKey(options: OutputOptions, proven: ProvenName, standing: Standing): void {
  const { name } = proven;
  const { history: _history, ...verified } = keyIn(proven, standing, Date.now());
  const { key, version, policy, devices } = verified;
  print(options, { name, ...verified }, [
    `${name} has the key ${key}${describeExpiry(verified)} (version ${version}, ${policy}).`,
    ...devices.map((device) => `  It has the device ${describeDevice(device)}.`),
    describeBacking(proven, standing),
  ]);
}
