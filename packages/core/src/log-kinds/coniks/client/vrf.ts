// The VRF of coniks-go, which maps a name to its place in the tree. It predates RFC 9381.
import type { EdwardsPoint } from '@noble/curves/abstract/edwards.js';
import { FpIsSquare } from '@noble/curves/abstract/modular.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { shake256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '../../../bytes.js';
import { attempt } from '../../../errors.js';

const { Point } = ed25519;
const { Fp, Fn } = Point;
/** Curve25519 is v² = u³ + Au² + u. */
const montgomeryA = 486662n;
const signBit = 1n << 255n;

export const vrfProofBytes = 96;

function expand(length: number, ...parts: Uint8Array[]): Uint8Array {
  return shake256(concatBytes(...parts), { dkLen: length });
}

/** Elligator 2. That of RFC 9380 hashes otherwise and picks another sign, so noble's will not do. */
export function hashToCurve(name: Uint8Array): EdwardsPoint {
  const digest = bytesToNumberLE(expand(32, name));
  const r = Fp.create(digest % signBit);
  const candidate = Fp.div(Fp.neg(montgomeryA), Fp.create(1n + 2n * r * r));
  const vSquared = Fp.create(candidate ** 3n + montgomeryA * candidate ** 2n + candidate);
  const u = FpIsSquare(Fp, vSquared) ? candidate : Fp.create(-candidate - montgomeryA);
  const y = Fp.div(Fp.sub(u, 1n), Fp.add(u, 1n));
  return Point.fromBytes(numberToBytesLE(y | (digest & signBit), 32)).clearCofactor();
}

/** A part of small order would let the directory give one name several indices. */
function primeOrderPoint(bytes: Uint8Array): EdwardsPoint | undefined {
  const point = attempt(() => Point.fromBytes(bytes));
  return point && !point.is0() && point.isTorsionFree() ? point : undefined;
}

/** The index that the proof `s ‖ t ‖ W` gives the name, or nothing if the proof is invalid. */
export function provenIndex(
  publicKey: Uint8Array,
  name: Uint8Array,
  proof: Uint8Array,
): Uint8Array | undefined {
  const s = bytesToNumberLE(proof.subarray(0, 32));
  const t = bytesToNumberLE(proof.subarray(32, 64));
  const output = proof.subarray(64);
  const P = primeOrderPoint(publicKey);
  const W = primeOrderPoint(output);
  if (!P || !W || !Fn.isValid(s) || !Fn.isValid(t)) return undefined;

  const M = hashToCurve(name);
  // Every scalar here is public.
  const U = Point.BASE.multiplyUnsafe(t).add(P.multiplyUnsafe(s));
  const V = M.multiplyUnsafe(t).add(W.multiplyUnsafe(s));
  const transcript = [Point.BASE, M, P, W, U, V].map((point) => point.toBytes());
  const challenge = Fn.create(bytesToNumberLE(expand(64, ...transcript, name)));
  return challenge === s ? expand(32, output, name) : undefined;
}
