// The keys that a name holds beside its own.
import type { Hex } from '../bytes.js';
import type { JsonFields } from './read.js';

export interface Device {
  /** Unique within its account. */
  name: string;
  /** Any 32 bytes. */
  key: Hex;
  /** Milliseconds since 1970. From then on the device is not valid. */
  expiresAt?: number;
}

export const devicesMax = 16;

/** The last moment that a Date can hold. */
const timeMax = 8.64e15;

export function readExpiry(fields: JsonFields): { expiresAt?: number } {
  if (!fields.has('expiresAt')) return {};
  const expiresAt = fields.count('expiresAt');
  if (expiresAt > timeMax) throw fields.wrong('expiresAt', 'a time in milliseconds since 1970');
  return { expiresAt };
}

function readDevice(fields: JsonFields): Device {
  const name = fields.text('name');
  if (!/^[A-Za-z0-9][\w.-]{0,62}$/.test(name)) {
    throw fields.wrong('name', 'up to 63 letters, digits, ".", "_" or "-", from a letter or digit');
  }
  return { name, key: fields.hex('key', 32), ...readExpiry(fields) };
}

/** In the order of their names, so that one set of devices has one form. */
export function readDevices(fields: JsonFields): Device[] {
  const listed = fields.has('devices') ? fields.objects('devices') : [];
  if (listed.length > devicesMax) throw fields.wrong('devices', `a list of at most ${devicesMax}`);
  const devices = listed.map(readDevice).sort((left, right) => (left.name < right.name ? -1 : 1));
  if (new Set(devices.map(({ name }) => name)).size === devices.length) return devices;
  throw fields.wrong('devices', 'a list in which no name is repeated');
}

/** Those that are new, or have another key or expiry. */
export function devicesNotIn(others: Device[] = [], devices: Device[] = []): Device[] {
  const isHeld = ({ name, key, expiresAt }: Device): boolean =>
    others.some((one) => one.name === name && one.key === key && one.expiresAt === expiresAt);
  return devices.filter((device) => !isHeld(device));
}

export function hasExpired({ expiresAt }: { expiresAt?: number }, now: number): boolean {
  return expiresAt !== undefined && expiresAt <= now;
}
