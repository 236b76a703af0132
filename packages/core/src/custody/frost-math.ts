// Feldman's verifiable secret sharing over edwards25519.
import { mulAddUnsafe } from '@noble/curves/abstract/curve.js';
import type { RNG } from '@noble/curves/abstract/frost.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { fromHex, type Hex, type Random } from '../bytes.js';
import { frostSuite, type Point, points } from '../curve.js';
import { attempt, invariant } from '../errors.js';

export const scalars = ed25519.Point.Fn;

/** Holders are numbered from 0, but the polynomial's value at 0 is the secret. */
export function identifierOf(index: number): string {
  return frostSuite().Identifier.fromNumber(index + 1);
}

export function rngOf(random: Random): RNG {
  return (length = 32) => random(length);
}

/** RFC 9591 section 3.1: neither the identity, nor outside the prime-order subgroup. */
export function isGroupElement(point: Point): boolean {
  return !point.is0() && point.isTorsionFree();
}

export function parsePoint(encoded: Hex): Point | undefined {
  return attempt(() => points().fromBytes(fromHex(encoded)));
}

export function encodesGroupElement(encoded: Hex): boolean {
  const point = parsePoint(encoded);
  return point !== undefined && isGroupElement(point);
}

/** Whether the bytes are the canonical scalar behind this public point. */
export function isScalarOf(secret: Uint8Array | undefined, point: Hex | undefined): boolean {
  const derived =
    secret && attempt(() => points().BASE.multiply(scalars.fromBytes(secret)).toHex());
  return derived !== undefined && derived === point;
}

/** Splits the secret, or a random one. The coefficients are commitments, and public. */
export function splitScalar(
  secret: Uint8Array | undefined,
  threshold: number,
  holders: number,
  random: Random,
): { coefficients: Uint8Array[]; publicShares: Uint8Array[]; shards: Uint8Array[] } {
  const signers = { min: threshold, max: holders };
  const dealt = frostSuite().trustedDealer(signers, undefined, secret, rngOf(random));
  const forEachHolder = <T>(byIdentifier: Record<string, T>): T[] =>
    Array.from({ length: holders }, (_, index) => {
      const value = byIdentifier[identifierOf(index)];
      invariant(value, 'the dealer serves every holder');
      return value;
    });
  return {
    coefficients: dealt.public.commitments,
    publicShares: forEachHolder(dealt.public.verifyingShares),
    shards: forEachHolder(dealt.secretShares).map(({ signingShare }) => signingShare),
  };
}

/** The public point of a holder's shard, from the commitments to the polynomial. */
export function publicShareOf(coefficients: Point[], index: number): Point {
  const x = BigInt(index + 1);
  return coefficients.reduceRight((sum, coefficient) => sum.multiplyUnsafe(x).add(coefficient));
}

/** The Lagrange weights with which these holders' shards add up to the secret. */
export function weightsOf(indices: number[]): bigint[] {
  const xs = indices.map((index) => BigInt(index + 1));
  return xs.map((x) => {
    const others = xs.filter((other) => other !== x);
    const numerator = others.reduce((product, other) => product * other, 1n);
    const denominator = others.reduce((product, other) => product * (other - x), 1n);
    return scalars.div(scalars.create(numerator), scalars.create(denominator));
  });
}

/** Not constant-time: for public points and weights only. */
export function weightedSum(terms: Point[], weights: bigint[]): Point {
  return mulAddUnsafe(points(), terms, weights);
}
