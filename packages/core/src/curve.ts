// The seam through which custody and akd's VRF reach the curve. noble is the reference and the
// default. A host may put a faster curve in its place, but only one that gives the same results and
// refuses the same inputs, so that this choice is the only state here and shows in no output.
import type { CurvePoint, CurvePointCons } from '@noble/curves/abstract/curve.js';
import type { FROST } from '@noble/curves/abstract/frost.js';
import { ed25519, ed25519_FROST, x25519 } from '@noble/curves/ed25519.js';

/** Of its multiplications, only `multiply` may be given a secret scalar. */
export interface Point extends CurvePoint<bigint, Point> {}

export interface Curve {
  Point: CurvePointCons<Point>;
  frost: FROST;
  ed25519: {
    getPublicKey(seed: Uint8Array): Uint8Array;
    sign(message: Uint8Array, seed: Uint8Array): Uint8Array;
  };
  x25519: {
    getPublicKey(secret: Uint8Array): Uint8Array;
    getSharedSecret(secret: Uint8Array, publicKey: Uint8Array): Uint8Array;
  };
}

let replacement: Curve | undefined;

/** Call it before any key is used, since points of two curves do not mix. `undefined` is noble. */
export function useCurve(curve: Curve | undefined): void {
  replacement = curve;
}

// One function for each part, so that an app that only verifies does not bundle FROST.

export function points(): Curve['Point'] {
  return replacement?.Point ?? ed25519.Point;
}

export function frostSuite(): Curve['frost'] {
  return replacement?.frost ?? ed25519_FROST;
}

export function seedSigning(): Curve['ed25519'] {
  return replacement?.ed25519 ?? ed25519;
}

export function keyExchange(): Curve['x25519'] {
  return replacement?.x25519 ?? x25519;
}
