// A point with noble's interface. noble multiplies a list of public points by thousands of doublings
// and additions, and each of those costs libsodium a ninth of a whole multiplication. So they are
// only noted here. When the result is needed, each point that went into it is multiplied once.
import type { AffinePoint } from '@noble/curves/abstract/curve.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { fromHex, type Hex, toHex } from '@quorate/core/bytes';
import type { Point } from '@quorate/core/curve';
import { EncodedPoint } from './encoded-point.js';

const { Point: Reference } = ed25519;
const cofactor = 8n;

/** A public factor, of either sign, times a point. */
type Term = readonly [factor: bigint, point: LazyPoint];

export class LazyPoint implements Point {
  static readonly BASE = new LazyPoint(EncodedPoint.base);
  static readonly ZERO = new LazyPoint(EncodedPoint.zero);
  static readonly Fp = Reference.Fp;
  static readonly Fn = Reference.Fn;

  /** The point, or until it is needed, the terms that add up to it. */
  #value: EncodedPoint | Term[];

  private constructor(value: EncodedPoint | Term[]) {
    this.#value = value;
  }

  static fromBytes(bytes: Uint8Array): LazyPoint {
    return new LazyPoint(EncodedPoint.decode(bytes));
  }

  static fromHex(hex: Hex): LazyPoint {
    return LazyPoint.fromBytes(fromHex(hex));
  }

  static fromAffine(point: AffinePoint<bigint>): LazyPoint {
    return LazyPoint.fromBytes(Reference.fromAffine(point).toBytes());
  }

  add(other: LazyPoint): LazyPoint {
    const [left, right] = [this.#asTerm(), other.#asTerm()];
    // noble starts with a table of small multiples, and refers to each of them dozens of times.
    return new LazyPoint(left[1] === right[1] ? [[left[0] + right[0], left[1]]] : [left, right]);
  }

  subtract(other: LazyPoint): LazyPoint {
    return this.add(other.negate());
  }

  negate(): LazyPoint {
    const [factor, point] = this.#asTerm();
    return new LazyPoint([[-factor, point]]);
  }

  double(): LazyPoint {
    const [factor, point] = this.#asTerm();
    return new LazyPoint([[2n * factor, point]]);
  }

  /** The scalar may be secret, so it never becomes a factor of a term. */
  multiply(scalar: bigint): LazyPoint {
    if (!LazyPoint.Fn.isValidNot0(scalar)) throw new RangeError('The scalar is out of range.');
    return new LazyPoint(this.#evaluate().multiply(scalar));
  }

  /** Evaluates this point first, or Horner's rule would turn small factors into large ones. */
  multiplyUnsafe(scalar: bigint): LazyPoint {
    if (!LazyPoint.Fn.isValid(scalar)) throw new RangeError('The scalar is out of range.');
    return scalar === 0n ? LazyPoint.ZERO : new LazyPoint(this.#evaluate().multiplyUnsafe(scalar));
  }

  clearCofactor(): LazyPoint {
    return this.multiplyUnsafe(cofactor);
  }

  equals(other: LazyPoint): boolean {
    return this.#evaluate().equals(other.#evaluate());
  }

  is0(): boolean {
    return this.equals(LazyPoint.ZERO);
  }

  isSmallOrder(): boolean {
    return this.clearCofactor().is0();
  }

  isTorsionFree(): boolean {
    return this.#evaluate().isTorsionFree();
  }

  /** Every point here is on the curve, but noble also refuses the identity. */
  assertValidity(): void {
    if (this.is0()) throw new RangeError('The point is the identity.');
  }

  precompute(): LazyPoint {
    return this;
  }

  toBytes(): Uint8Array {
    return this.#evaluate().bytes.slice();
  }

  toHex(): Hex {
    return toHex(this.#evaluate().bytes);
  }

  toAffine(): AffinePoint<bigint> {
    return Reference.fromBytes(this.toBytes()).toAffine();
  }

  get x(): bigint {
    return this.toAffine().x;
  }

  get y(): bigint {
    return this.toAffine().y;
  }

  #asTerm(): Term {
    const value = this.#value;
    return (Array.isArray(value) && value.length === 1 && value[0]) || [1n, this];
  }

  #evaluate(): EncodedPoint {
    if (this.#value instanceof EncodedPoint) return this.#value;
    const { zero } = EncodedPoint;
    let sum = zero;
    for (const [point, factor] of this.#factors()) {
      if (factor === 0n || point === zero) continue;
      if (factor < 0n) sum = sum.subtract(point.multiplyUnsafe(-factor));
      else
        sum = sum === zero ? point.multiplyUnsafe(factor) : sum.add(point.multiplyUnsafe(factor));
    }
    this.#value = sum;
    return sum;
  }

  /** How many times each evaluated point counts in this one. The terms nest too deep to recurse. */
  #factors(): Map<EncodedPoint, bigint> {
    const factors = new Map<EncodedPoint, bigint>();
    const open: Term[] = [[1n, this]];
    for (let term = open.pop(); term; term = open.pop()) {
      const [factor, point] = term;
      const value = point.#value;
      if (value instanceof EncodedPoint) factors.set(value, (factors.get(value) ?? 0n) + factor);
      else
        for (const [inner, part] of value)
          open.push([inner === 1n ? factor : factor * inner, part]);
    }
    return factors;
  }
}
