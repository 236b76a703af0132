import { type Hex, QuorateError } from '@quorate/core';
import { normalizeName } from '@quorate/core/client';
import type { Columns } from './columns.js';
import { type BadRow, type ImportRow, type RowOptions, refuseRow, shown } from './rows.js';

const keyBytes = 32;
/** Rounded numbers, formulas and their errors, and the apostrophe that guards against formulas. */
const spreadsheetDamage =
  /^(-?\d+([.,]\d+)?E\+\d+|\d+\.0+|=".*"|'[-+=@\d].*|#(NAME\?|N\/A|(REF|VALUE|NUM|DIV\/0)!))$/i;
const isoTime =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|UTC|GMT|([+-]\d\d)(?::?(\d\d))?))?$/i;

function isAbsent(value: unknown): boolean {
  if (typeof value === 'string') return /^(null|\\N)?$/i.test(value.trim());
  return value === undefined || value === null;
}

function readName(value: unknown): string {
  if ((value ?? '') === '') refuseRow('The row has no name. Add one, or remove the row.');
  if (typeof value !== 'string') {
    refuseRow(`The name ${shown(value)} is not text or an exact integer. Export names as strings.`);
  }
  if (spreadsheetDamage.test(value) || value.includes('\ufffd')) {
    refuseRow(
      `The name ${shown(value)} was changed by a spreadsheet or a conversion. Export it again as text.`,
    );
  }
  // What is cut is still far too long, but does not take quadratic time to normalize.
  return normalizeName(value.slice(0, 4096));
}

/** Hex comes first, because hex that was cut to 43 digits would pass for base64. */
function decodeKey(value: unknown): Hex | undefined {
  if (typeof value !== 'string') return undefined;
  const text = value.trim();
  const hex = /^(?:0x|\\{1,2}x)?([0-9a-f]+)$/i.exec(text)?.[1];
  if (hex) return hex.toLowerCase();
  // Node skips what is not base64, so only a round trip shows that all of it was.
  const bytes = Buffer.from(text, 'base64');
  const unpadded = text.replace(/={1,2}$/, '');
  const isExact = bytes.toString('base64url') === unpadded.replace(/\+/g, '-').replace(/\//g, '_');
  return isExact ? bytes.toString('hex') : undefined;
}

export function isKey(value: unknown): boolean {
  return decodeKey(value)?.length === keyBytes * 2;
}

/** Also true of a damaged key. A line with one is never passed over as a title or a comment. */
export function mayHoldKey(text: string): boolean {
  return /[0-9a-f]{32}|[a-z0-9][\w+/-]{39}/i.test(text);
}

function readKey(value: unknown): Hex {
  const hex = decodeKey(value);
  if (hex?.length === keyBytes * 2) return hex;
  if (isAbsent(value)) refuseRow('The row has no key. Add one, or remove the row.');
  const key = `The key ${shown(value)}`;
  const fix = `Give the ${keyBytes} bytes of the public key in hex or base64.`;
  if (hex === undefined) refuseRow(`${key} is neither hex nor base64. ${fix}`);
  if (hex.length % 2 === 1) refuseRow(`${key} has ${hex.length} hex digits, not 64. ${fix}`);
  const isSignalStyle = hex.length === (keyBytes + 1) * 2 && hex.startsWith('05');
  const advice = isSignalStyle ? 'Remove the type byte 05 that Signal puts before a key.' : fix;
  return refuseRow(`${key} has ${hex.length / 2} bytes, not ${keyBytes}. ${advice}`);
}

function readPolicy(value: unknown): ImportRow['policy'] | undefined {
  if (isAbsent(value)) return undefined;
  const policy = typeof value === 'string' && value.trim().toLowerCase();
  if (policy === 'normal' || policy === 'strict') return policy;
  return refuseRow(`The policy ${shown(value)} is unknown. Write normal or strict.`);
}

/** NaN unless the text names one moment beyond doubt. */
export function parseTime(text: string): number {
  // Other lengths are more likely a date such as 20270101, or a spreadsheet's count of days.
  if (/^\d{10}(\.\d+)?$/.test(text)) return Math.round(Number(text) * 1000);
  if (/^\d{13}(\.0+)?$/.test(text)) return Number(text);
  const [, date, time = '00:00', seconds = '00', fraction = '', hours = '+00', minutes = '00'] =
    isoTime.exec(text.replace(/^(\d{4})[/.](\d\d)[/.]/, '$1-$2-')) ?? [];
  // Date.parse would take 30 February for a day in March.
  if (!date || !new Date(date).toJSON()?.startsWith(date)) return Number.NaN;
  const milliseconds = fraction.padEnd(3, '0').slice(0, 3);
  return Date.parse(`${date}T${time}:${seconds}.${milliseconds}${hours}:${minutes}`);
}

function readExpiry(value: unknown): number | undefined {
  if (isAbsent(value)) return undefined;
  const time = typeof value === 'object' ? Number.NaN : parseTime(String(value).trim());
  if (!Number.isNaN(time)) return time;
  return refuseRow(
    `The expiry ${shown(value)} is ambiguous or not a time. Write a date such as 2027-01-31, or a time with a zone such as 2027-01-31T12:00:00Z.`,
  );
}

function checkNoDevices(value: unknown): void {
  if (isAbsent(value)) return;
  const isEmpty =
    typeof value === 'object'
      ? Object.keys(value ?? {}).length === 0
      : value === '[]' || value === '{}';
  if (isEmpty) return;
  refuseRow(`The row has the devices ${shown(value)}. Leave them out, and add them afterwards.`);
}

/** A policy under an unknown heading, or under none, must not be weakened without a word. */
function defaultPolicy(
  values: readonly unknown[],
  columns: Columns,
  { policy = 'normal' }: RowOptions,
): ImportRow['policy'] {
  const saysStrict = (value: unknown, position: number): boolean =>
    position !== columns.name && typeof value === 'string' && /^strict$/i.test(value);
  if (policy === 'strict' || !values.some(saysStrict)) return policy;
  return refuseRow(
    'The row has "strict" outside a column headed policy. Head that column policy, or remove it.',
  );
}

export function rowOf(
  line: number,
  values: readonly unknown[],
  columns: Columns,
  options: RowOptions,
): ImportRow | BadRow {
  try {
    const name = readName(values[columns.name]);
    const key = readKey(values[columns.key]);
    const policy = readPolicy(values[columns.policy]) ?? defaultPolicy(values, columns, options);
    const expiresAt = readExpiry(values[columns.expiry]);
    checkNoDevices(values[columns.devices]);
    return { line, name, key, policy, ...(expiresAt !== undefined && { expiresAt }) };
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    return { line, reason: error.message.replace(/\.?$/, '.') };
  }
}
