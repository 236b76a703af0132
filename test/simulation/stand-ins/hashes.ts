// Takes the place of '@noble/hashes/sha2.js' and '@noble/hashes/hkdf.js'.
import { concatBytes } from '@noble/hashes/utils.js';
import { quickHash } from './quick-hash.js';

export { challengeHash as sha512 } from './curve.js';

export const sha256 = quickHash;

export function extract(_hash: unknown, input: Uint8Array, salt: Uint8Array): Uint8Array {
  return quickHash(concatBytes(salt, input));
}

export function expand(
  _hash: unknown,
  key: Uint8Array,
  info: Uint8Array,
  length: number,
): Uint8Array {
  return quickHash(concatBytes(key, info)).slice(0, length);
}
