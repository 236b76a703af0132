// Takes the place of '@noble/hashes/utils.js': the same results, through Node's native codecs.
// The library is named by its path, since its name leads back here.
export * from '../../../node_modules/@noble/hashes/utils.js';

/** Wrapping a small array in a Buffer costs more than copying it. */
const scratch = Buffer.alloc(256);

export function bytesToHex(bytes: Uint8Array): string {
  if (bytes.length > scratch.length) return Buffer.from(bytes).toString('hex');
  scratch.set(bytes);
  return scratch.toString('hex', 0, bytes.length);
}

export function utf8ToBytes(text: string): Uint8Array {
  return Buffer.from(text);
}
