// ECVRF-EDWARDS25519-SHA512-TAI. Section numbers are those of RFC 9381.
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { concatBytes, equalBytes } from '../../../bytes.js';
import { type Point, points } from '../../../curve.js';
import { attempt, invariant, QuorateError } from '../../../errors.js';
import { check } from '../invalid-proof.js';
import { malformedProof } from '../message-reader.js';

export const vrfKeyBytes = 32;
export const vrfProofBytes = 80;

const pointBytes = 32;
const challengeBytes = 16;
const scalarBytes = 32;
const cofactor = 8n;
const suite = 3;
const purposes = { encodeToCurve: 1, challenge: 2, output: 3 } as const;

const scalars = ed25519.Point.Fn;

export class VrfSecretKey {
  readonly publicKey: Uint8Array;
  readonly #scalar: bigint;
  /** Clears the cofactor in the same multiplication, since it is for points of the subgroup. */
  readonly #outputScalar: bigint;
  readonly #noncePrefix: Uint8Array;

  /** Any 32 random bytes. Never sign with them too: a signature and a proof could share a nonce. */
  constructor(secret: Uint8Array) {
    if (secret.length !== vrfKeyBytes) {
      throw new QuorateError(
        'usage',
        `A VRF secret key has ${vrfKeyBytes} bytes, not ${secret.length}.`,
      );
    }
    const { scalar, prefix, pointBytes: publicKey } = ed25519.utils.getExtendedPublicKey(secret);
    this.publicKey = publicKey;
    this.#scalar = scalar;
    this.#outputScalar = scalars.mul(scalar, cofactor);
    this.#noncePrefix = prefix;
  }

  /** The 64-byte output alone, for about half the work of proving it. */
  evaluate(input: Uint8Array): Uint8Array {
    const cleared = encodeToCurve(this.publicKey, input).multiply(this.#outputScalar);
    return hashFor(purposes.output, cleared.toBytes());
  }

  /** Section 5.1. */
  prove(input: Uint8Array): { output: Uint8Array; proof: Uint8Array } {
    const base = encodeToCurve(this.publicKey, input);
    const baseBytes = base.toBytes();
    const gamma = base.multiply(this.#scalar);
    const gammaBytes = gamma.toBytes();
    const nonce = scalars.create(
      bytesToNumberLE(sha512(concatBytes(this.#noncePrefix, baseBytes))),
    );
    const challenge = challengeOf(
      this.publicKey,
      baseBytes,
      gammaBytes,
      points().BASE.multiply(nonce).toBytes(),
      base.multiply(nonce).toBytes(),
    );
    const response = scalars.create(nonce + bytesToNumberLE(challenge) * this.#scalar);
    const proof = concatBytes(gammaBytes, challenge, numberToBytesLE(response, scalarBytes));
    return { output: outputOf(gamma), proof };
  }
}

export class VrfPublicKey {
  readonly #bytes: Uint8Array;
  readonly #point: Point;

  /** Section 5.4.5. Under a key of small order, a directory could give all names one label. */
  constructor(bytes: Uint8Array) {
    const point = decodePoint(bytes);
    check(point !== undefined, 'the VRF key is not a point of the curve');
    check(!point.isSmallOrder(), 'the VRF key has small order');
    this.#bytes = new Uint8Array(bytes);
    this.#point = point;
  }

  /** Section 5.3. Returns the 64-byte output. Only canonical points and scalars pass. */
  verify(input: Uint8Array, proof: Uint8Array): Uint8Array {
    checkVrfProofSize(proof);
    const gammaBytes = proof.subarray(0, pointBytes);
    const challenge = proof.subarray(pointBytes, pointBytes + challengeBytes);
    const response = bytesToNumberLE(proof.subarray(pointBytes + challengeBytes));
    const gamma = decodePoint(gammaBytes);
    check(gamma !== undefined, 'a VRF proof does not start with a point of the curve');
    check(response < scalars.ORDER, 'the scalar of a VRF proof is not reduced');

    const base = encodeToCurve(this.#bytes, input);
    const factor = bytesToNumberLE(challenge);
    // Everything here is public, so the faster, variable-time multiplication is safe.
    const commitment = (from: Point, multiple: Point): Uint8Array =>
      from.multiplyUnsafe(response).subtract(multiple.multiplyUnsafe(factor)).toBytes();
    const expected = challengeOf(
      this.#bytes,
      base.toBytes(),
      gammaBytes,
      commitment(points().BASE, this.#point),
      commitment(base, gamma),
    );
    check(equalBytes(challenge, expected), 'a VRF proof is for another name, version or VRF key');
    return outputOf(gamma);
  }
}

export function checkVrfProofSize(proof: Uint8Array): void {
  if (proof.length === vrfProofBytes) return;
  throw malformedProof(`a VRF proof has ${proof.length} bytes, not ${vrfProofBytes}`);
}

/** Section 5.4.1.1, try and increment. About half of all hashes are points. */
function encodeToCurve(publicKey: Uint8Array, input: Uint8Array): Point {
  for (let counter = 0; ; counter++) {
    invariant(counter < 256, 'one of 256 hashes is a point');
    const hash = hashFor(purposes.encodeToCurve, publicKey, input, Uint8Array.of(counter));
    const point = decodePoint(hash.subarray(0, pointBytes))?.clearCofactor();
    if (point && !point.is0()) return point;
  }
}

/** Section 5.4.3. */
function challengeOf(...encodings: Uint8Array[]): Uint8Array {
  return hashFor(purposes.challenge, ...encodings).subarray(0, challengeBytes);
}

/** Section 5.2. */
function outputOf(gamma: Point): Uint8Array {
  return hashFor(purposes.output, gamma.clearCofactor().toBytes());
}

function hashFor(purpose: number, ...parts: Uint8Array[]): Uint8Array {
  return sha512(concatBytes(Uint8Array.of(suite, purpose), ...parts, Uint8Array.of(0)));
}

function decodePoint(bytes: Uint8Array): Point | undefined {
  return attempt(() => points().fromBytes(bytes));
}
