// Arithmetic on every point of edwards25519, in the compressed form that libsodium works on. It adds
// any two points, but multiplies only within the prime-order subgroup, and leaves the rest to noble.
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';
import { equalBytes } from '@quorate/core/bytes';
import { attempt } from '@quorate/core/errors';
import sodium from 'sodium-native';
import { withSecret, written } from './written.js';

const { Point: Reference } = ed25519;
const pointBytes = 32;
const yBits = 255;
/** Below this, doubling and adding takes less time than one multiplication. */
const smallFactorLimit = 64n;
/** Enough for the nonce commitments of 64 signatures by 64 members. */
const knownPointsMax = 8192;

/**
 * Public points of the subgroup. The test of that costs half a multiplication, and FROST decodes
 * the quorum key and each nonce commitment again in every call.
 */
const knownPoints = new Map<string, EncodedPoint>();

function keyOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('latin1');
}

/** libsodium also reads a y of p or more, and an x of zero with a sign, but never writes them. */
function isCanonical(bytes: Uint8Array): boolean {
  const encoded = bytesToNumberLE(bytes);
  const y = BigInt.asUintN(yBits, encoded);
  const hasSign = y !== encoded;
  const isXZero = y === 1n || y === Reference.Fp.ORDER - 1n;
  return bytes.length === pointBytes && y < Reference.Fp.ORDER && !(isXZero && hasSign);
}

export class EncodedPoint {
  static readonly base = new EncodedPoint(Reference.BASE.toBytes());
  static readonly zero = new EncodedPoint(Reference.ZERO.toBytes());

  /** Always canonical, so that equal points have equal bytes. */
  readonly bytes: Uint8Array;
  #isKnown = false;
  #doubled: EncodedPoint | undefined;
  /** A leader needs each product of its share again to combine, and for each share that it doubts. */
  #last: { factor: bigint; product: EncodedPoint } | undefined;

  private constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  /** Like noble, it refuses all but the canonical encoding of a point of the curve. */
  static decode(bytes: Uint8Array): EncodedPoint {
    const known = knownPoints.get(keyOf(bytes));
    if (known) return known;
    if (!isCanonical(bytes)) throw new RangeError('The point is not canonical.');
    const point = new EncodedPoint(new Uint8Array(bytes));
    // Any sum tells whether it is on the curve, and this is the one that the VRF needs next.
    point.#double();
    return point;
  }

  equals(other: EncodedPoint): boolean {
    return equalBytes(this.bytes, other.bytes);
  }

  isTorsionFree(): boolean {
    if (this.#isKnown || this.equals(EncodedPoint.zero)) return true;
    if (sodium.crypto_core_ed25519_is_valid_point(this.bytes)) this.#remember();
    return this.#isKnown;
  }

  add({ bytes }: EncodedPoint): EncodedPoint {
    return new EncodedPoint(written(pointBytes, sodium.crypto_core_ed25519_add, this.bytes, bytes));
  }

  subtract({ bytes }: EncodedPoint): EncodedPoint {
    return new EncodedPoint(written(pointBytes, sodium.crypto_core_ed25519_sub, this.bytes, bytes));
  }

  /** Constant-time in the scalar, which is at least 1 and below the order. It is not kept. */
  multiply(scalar: bigint): EncodedPoint {
    const scalarBytes = Reference.Fn.toBytes(scalar);
    const product = withSecret(scalarBytes, (copy) => this.#multiplyNatively(copy));
    scalarBytes.fill(0);
    return product ?? new EncodedPoint(Reference.fromBytes(this.bytes).multiply(scalar).toBytes());
  }

  #multiplyNatively(scalar: Uint8Array): EncodedPoint | undefined {
    if (this === EncodedPoint.base) {
      const { crypto_scalarmult_ed25519_base_noclamp: multiplyBase } = sodium;
      return new EncodedPoint(written(pointBytes, multiplyBase, scalar)).#remember();
    }
    const { crypto_scalarmult_ed25519_noclamp: multiply } = sodium;
    return attempt(() => new EncodedPoint(written(pointBytes, multiply, scalar, this.bytes)));
  }

  /** For any public factor from 1 up. Reducing it would be wrong for a point with a torsion part. */
  multiplyUnsafe(factor: bigint): EncodedPoint {
    if (factor === 1n) return this;
    if (factor < smallFactorLimit || factor >= Reference.Fn.ORDER) {
      const half = this.multiplyUnsafe(factor / 2n);
      const even = half.#double();
      return factor % 2n === 0n ? even : even.add(this);
    }
    if (this.#last?.factor !== factor) this.#last = { factor, product: this.multiply(factor) };
    return this.#last.product;
  }

  #double(): EncodedPoint {
    this.#doubled ??= this.add(this);
    return this.#doubled;
  }

  #remember(): EncodedPoint {
    if (knownPoints.size >= knownPointsMax) knownPoints.clear();
    knownPoints.set(keyOf(this.bytes), this);
    this.#isKnown = true;
    return this;
  }
}
