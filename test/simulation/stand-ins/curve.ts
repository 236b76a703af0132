// Takes the place of '@noble/curves/ed25519.js'. The group is the integers modulo a prime under
// addition: all the algebra of a curve, and none of its secrecy, since a logarithm is one division.
import { createFROST, type RNG, type Signers } from '@noble/curves/abstract/frost.js';
import { Field } from '@noble/curves/abstract/modular.js';
import { bytesToHex, concatBytes } from '@noble/hashes/utils.js';
import { quickHash } from './quick-hash.js';

const order = 2n ** 61n - 1n;
const encodedBytes = 32;
const wordBytes = 8;
const Fn = Field(order, { isLE: true, BITS: 8 * encodedBytes });

const word = new BigUint64Array(1);
const bytesOfWord = new Uint8Array(word.buffer);

function wordAt(bytes: Uint8Array, offset: number): bigint {
  for (let index = 0; index < wordBytes; index++) bytesOfWord[index] = bytes[offset + index] ?? 0;
  return word[0] ?? 0n;
}

class Point {
  static readonly Fp = Fn;
  static readonly Fn = Fn;
  /** Not 1, or each public share would spell out its shard. */
  static readonly BASE = new Point(0x123456789abcdefn);
  static readonly ZERO = new Point(0n);
  readonly value: bigint;

  constructor(value: bigint) {
    this.value = value;
  }

  static fromBytes(bytes: Uint8Array): Point {
    const value = wordAt(bytes, 0);
    let isPoint = bytes.length === encodedBytes && value < order;
    for (let index = wordBytes; index < encodedBytes; index++) {
      isPoint &&= bytes[index] === bytes[index - wordBytes];
    }
    if (!isPoint) throw new Error('not a point');
    return new Point(value);
  }

  static fromHex(hex: string): Point {
    return Point.fromBytes(Buffer.from(hex, 'hex'));
  }

  static fromAffine(): never {
    throw new Error('this group has no coordinates');
  }

  /** The value four times over, so that altered bytes are seldom a point and `key_id` varies. */
  toBytes(): Uint8Array {
    word[0] = this.value;
    const bytes = new Uint8Array(encodedBytes);
    for (let offset = 0; offset < encodedBytes; offset += wordBytes) bytes.set(bytesOfWord, offset);
    return bytes;
  }

  toHex(): string {
    return bytesToHex(this.toBytes());
  }

  add({ value }: Point): Point {
    const sum = this.value + value;
    return new Point(sum < order ? sum : sum - order);
  }

  double(): Point {
    return this.add(this);
  }

  negate(): Point {
    return this.is0() ? this : new Point(order - this.value);
  }

  subtract(other: Point): Point {
    return this.add(other.negate());
  }

  /** Like noble's, it refuses zero, which is how a wiped secret is noticed. */
  multiply(scalar: bigint): Point {
    if (scalar <= 0n || scalar >= order) throw new RangeError('invalid scalar');
    return this.multiplyUnsafe(scalar);
  }

  multiplyUnsafe(scalar: bigint): Point {
    return new Point((this.value * scalar) % order);
  }

  equals({ value }: Point): boolean {
    return this.value === value;
  }

  is0(): boolean {
    return this.value === 0n;
  }

  isSmallOrder(): boolean {
    return this.is0();
  }

  isTorsionFree(): boolean {
    return true;
  }

  assertValidity(): void {}
}

function scalarOf(bytes: Uint8Array): bigint {
  return (wordAt(quickHash(bytes), 0) % (order - 1n)) + 1n;
}

/** What a verifier that is composed from points and a hash must take for SHA-512. */
export function challengeHash(bytes: Uint8Array): Uint8Array {
  return Fn.toBytes(scalarOf(bytes));
}

const frost = createFROST({
  name: 'FROST-STAND-IN',
  Point,
  hash: quickHash,
  hashToScalar: (message: Uint8Array, { DST }: { DST: Uint8Array }) =>
    scalarOf(concatBytes(DST, message)),
  H2: '',
} as unknown as Parameters<typeof createFROST>[0]);

/** A Schnorr signature as FROST makes them, but with no randomness, so that a seed replays. */
function signWith(secret: bigint, message: Uint8Array): Uint8Array {
  const nonce = scalarOf(concatBytes(Fn.toBytes(secret), message));
  const commitment = Point.BASE.multiply(nonce).toBytes();
  const publicKey = Point.BASE.multiply(secret).toBytes();
  const challenge = scalarOf(concatBytes(commitment, publicKey, message));
  return concatBytes(commitment, Fn.toBytes((nonce + challenge * secret) % order));
}

function publicKeyOf(seed: Uint8Array): Uint8Array {
  return Point.BASE.multiply(scalarOf(seed)).toBytes();
}

/** noble asks for fewer bytes than it accepts, when the order is this small. */
function widened(rng: RNG): RNG {
  return () => rng(32);
}

export const ed25519_FROST = {
  ...frost,
  trustedDealer: (
    signers: Signers,
    _: undefined,
    secret: Uint8Array | undefined,
    rng: RNG,
  ): unknown => frost.trustedDealer(signers, undefined, secret, widened(rng)),
  utils: { randomScalar: (rng: RNG): Uint8Array => frost.utils.randomScalar(widened(rng)) },
  sign: (message: Uint8Array, secret: Uint8Array): Uint8Array =>
    signWith(Fn.fromBytes(secret), message),
};

export const ED25519_TORSION_SUBGROUP = [Point.ZERO.toHex()];

export const ed25519 = {
  Point,
  getPublicKey: publicKeyOf,
  sign: (message: Uint8Array, seed: Uint8Array): Uint8Array => signWith(scalarOf(seed), message),
};

export const x25519 = {
  getPublicKey: publicKeyOf,
  getSharedSecret(secret: Uint8Array, publicKey: Uint8Array): Uint8Array {
    const shared = Point.fromBytes(publicKey).multiply(scalarOf(secret));
    if (shared.is0()) throw new Error('a key of small order');
    return shared.toBytes();
  },
};
