import { ed25519 } from '@noble/curves/ed25519.js';
import { sha256 } from '@noble/hashes/sha2.js';
import canonicalize from 'canonicalize';
import { fromHex, type Hex, toHex, utf8ToBytes } from './bytes.js';

/** An Ed25519 key pair whose secret half stays out of sight. */
export interface Signer {
  readonly publicKey: Hex;
  sign(message: Uint8Array): Hex;
}

/** Checks an Ed25519 signature. A parameter, so that a host can supply a native one. */
export type Verify = (signature: Hex, message: Uint8Array, publicKey: Hex) => boolean;

/** Each thing that is signed or hashed has a purpose of its own, so none can pass for another. */
export type Purpose =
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
  | 'parcel'
  | 'possession'
  | 'promise'
  | 'publication'
  | 'request'
  | 'roster'
  | 'sealing-key'
  | 'shard'
  | 'shard-commitments'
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

/** RFC 8032 verification that also refuses non-canonical encodings and small-order keys. */
export const verifyStrictly: Verify = (signature, message, publicKey) =>
  ed25519.verify(fromHex(signature), message, fromHex(publicKey), { zip215: false });

/** Anyone can sign for a key of small order, so no such key may be given authority. */
export function isSigningKey(publicKey: Hex): boolean {
  try {
    const point = ed25519.Point.fromBytes(fromHex(publicKey));
    return !point.isSmallOrder();
  } catch {
    return false;
  }
}
