// Ed25519 signatures that no honest signer makes, but that the holder of a key can.
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { fromHex, type Hex, toHex } from '@quorate/core';

const { Point } = ed25519;
export type Point = InstanceType<typeof Point>;

/** The eight points of small order, the identity first. */
export const torsionPoints: Point[] = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex));

export function encodeNumber(value: bigint): Hex {
  return toHex(numberToBytesLE(value, 32));
}

export function challengeOf(R: Hex, publicKey: Hex, message: Uint8Array): bigint {
  return Point.Fn.create(bytesToNumberLE(sha512(concatBytes(fromHex(R + publicKey), message))));
}

/** Signs as RFC 8032 does, but writes whatever it is given for R and the key. */
export function signAs(
  { publicKey, secret }: { publicKey: Hex; secret: bigint },
  { R, nonce }: { R: Hex; nonce: bigint },
  message: Uint8Array,
): Hex {
  return R + encodeNumber(Point.Fn.create(nonce + challengeOf(R, publicKey, message) * secret));
}

export function pointOf(scalar: bigint, torsion: Point = Point.ZERO): Hex {
  return Point.BASE.multiplyUnsafe(scalar).add(torsion).toHex();
}
