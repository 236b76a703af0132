import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import canonicalize from 'canonicalize';
import { concatBytes, fromHex, type Hex, toHex, utf8ToBytes } from './bytes.js';
import { attempt } from './errors.js';

const pointDigits = 64;

/** An Ed25519 key pair whose secret half stays out of sight. */
export interface Signer {
  readonly publicKey: Hex;
  sign(message: Uint8Array): Hex;
}

/** Checks an Ed25519 signature. A parameter, so that a host can supply a native one. */
export type Verify = (signature: Hex, message: Uint8Array, publicKey: Hex) => boolean;

/** Each thing that is signed or hashed has a purpose of its own, so none can pass for another. */
export type Purpose =
  | 'account-change'
  | 'accusation'
  | 'card'
  | 'ceremony'
  | 'change'
  | 'commit'
  | 'confirmation'
  | 'dealing'
  | 'decision'
  | 'endorsement'
  | 'entry'
  | 'evidence'
  | 'exam'
  | 'genesis'
  | 'key-change'
  | 'nonces'
  | 'parcel'
  | 'disclosure'
  | 'possession'
  | 'promise'
  | 'publication'
  | 'request'
  | 'roster'
  | 'sealing-key'
  | 'shard'
  | 'shard-commitments'
  | 'state'
  | 'trail'
  | 'verdicts'
  | 'vote';

/**
 * The bytes that are signed for a JSON value. They start with a letter, where an attestation
 * starts with 0x08 or 0x02 and a TLS 1.3 handshake signature with spaces.
 */
export function statement(purpose: Purpose, value: unknown): Uint8Array {
  return utf8ToBytes(`quorate/1/${purpose}\n${canonicalize(value)}`);
}

export function digestOf(purpose: Purpose, value: unknown): Hex {
  return toHex(sha256(statement(purpose, value)));
}

/**
 * The one verdict on a signature: RFC 8032's [S]B = R + [k]A, without the cofactor, as OpenSSL and
 * Go check it. noble's own `verify` multiplies by the cofactor, and so takes more than they do.
 */
export const verifyStrictly: Verify = (signature, message, publicKey) => {
  const { Point } = ed25519;
  try {
    const key = fromHex(publicKey);
    const commitment = fromHex(signature.slice(0, pointDigits));
    // These throw on any encoding but the canonical one.
    const A = Point.fromBytes(key);
    const R = Point.fromBytes(commitment);
    const S = Point.Fn.fromBytes(fromHex(signature.slice(pointDigits)));
    // Reduced, as OpenSSL has it: that matters to a key with a torsion part.
    const k = Point.Fn.create(bytesToNumberLE(sha512(concatBytes(commitment, key, message))));
    return !A.isSmallOrder() && Point.BASE.multiplyUnsafe(S).equals(R.add(A.multiplyUnsafe(k)));
  } catch {
    return false;
  }
};

/** Such a signature can be valid, but only the key's holder can make one, and only on purpose. */
export function hasSmallOrderR(signature: Hex): boolean {
  return ED25519_TORSION_SUBGROUP.includes(signature.slice(0, pointDigits));
}

/** Anyone can sign for a key of small order, so no such key may be given authority. */
export function isSigningKey(publicKey: Hex): boolean {
  const point = attempt(() => ed25519.Point.fromBytes(fromHex(publicKey)));
  return point !== undefined && !point.isSmallOrder();
}
