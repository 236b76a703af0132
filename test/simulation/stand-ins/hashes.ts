// Takes the place of '@noble/hashes/sha2.js' and '@noble/hashes/hkdf.js'.
import { concatBytes } from '@noble/hashes/utils.js';
import { challengeHash } from './curve.js';
import { quickHash } from './quick-hash.js';

type Hash = (bytes: Uint8Array) => Uint8Array;

interface Hasher {
  update(bytes: Uint8Array): Hasher;
  digest(): Uint8Array;
}

function hasherOf(hash: Hash, parts: Uint8Array[]): Hasher {
  return {
    update: (bytes) => hasherOf(hash, [...parts, bytes]),
    digest: () => hash(concatBytes(...parts)),
  };
}

/** With the fields that the library's own hashes have, which its curves look for as they load. */
function wrapped(hash: Hash): Hash {
  const fields = { create: () => hasherOf(hash, []), outputLen: 32, blockLen: 64 };
  return Object.assign((bytes: Uint8Array) => hash(bytes), fields);
}

export const sha256 = wrapped(quickHash);
export const sha384 = sha256;
export const sha512 = wrapped(challengeHash);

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
