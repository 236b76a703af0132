import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { attempt, QuorateError } from './errors.js';

export { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';

/** Lower-case hexadecimal, the form in which bytes are stored and sent. */
export type Hex = string;

/** Returns that many bytes from a secure source. */
export type Random = (length: number) => Uint8Array;

export const toHex: (bytes: Uint8Array) => Hex = bytesToHex;
export const fromHex: (hex: Hex) => Uint8Array = hexToBytes;

/** Not constant-time: for public values only. */
export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  return left.length === right.length && left.every((byte, index) => byte === right[index]);
}

/** Reads hex as people paste it: in either case, with `0x`, quotes or stray spaces. */
export function parseHex(text: string, length: number, what: string): Hex {
  const hex = text
    .replace(/[\s\u200b]/g, '')
    .replace(/^(["'])(.*)\1$/, '$2')
    .replace(/^0x/i, '')
    .toLowerCase();
  if (!/^[0-9a-f]*$/.test(hex)) {
    throw new QuorateError('usage', `${what} must be hexadecimal (0-9, a-f)`);
  }
  if (hex.length !== length * 2) {
    throw new QuorateError(
      'usage',
      `${what} must have ${length * 2} hex digits, not ${hex.length}`,
    );
  }
  return hex;
}

export function toBase64(bytes: Uint8Array): string {
  let binary = '';
  for (const byte of bytes) binary += String.fromCharCode(byte);
  return btoa(binary);
}

/** Padded standard base64, in the one spelling that Go writes. Undefined for any other text. */
export function fromCanonicalBase64(text: string): Uint8Array | undefined {
  const binary = attempt(() => atob(text));
  if (binary === undefined || btoa(binary) !== text) return undefined;
  return new Uint8Array(binary.length).map((_, index) => binary.charCodeAt(index));
}
