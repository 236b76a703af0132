import { createPublicKey, verify } from 'node:crypto';
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';
import { fromHex, isSigningKey, toHex } from '@quorate/core';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../test/support/logs.js';
import {
  challengeOf,
  encodeNumber,
  pointOf,
  signAs,
  torsionPoints,
} from '../../../test/support/odd-signatures.js';
import { verifyStrictly } from '../../core/src/signatures.js';
import { cofactoredOnly, sodiumVerify } from '../src/curve/sodium-verify.js';
import { verifyNatively } from '../src/identity/ed25519.js';
import { remembering } from '../src/identity/remembering.js';

const { Fn, Fp, ZERO } = ed25519.Point;
const signBit = 2n ** 255n;
const random = seededRandom('signatures');
const randomScalar = () => Fn.create(bytesToNumberLE(random(64)));

function keyWith(torsion = ZERO) {
  const secret = randomScalar();
  return { secret, publicKey: pointOf(secret, torsion) };
}

function nonceWith(torsion = ZERO, nonce = randomScalar()) {
  return { nonce, R: pointOf(nonce, torsion) };
}

function expectVerdict(isValid, signature, message, publicKey) {
  const verdicts = {
    portable: verifyStrictly(signature, message, publicKey),
    native: verifyNatively(signature, message, publicKey),
  };
  const claim = `${signature} on ${toHex(message)} by ${publicKey}`;
  expect(verdicts, claim).toEqual({ portable: isValid, native: isValid });
  // A node takes libsodium's yes, and asks the others after its no.
  if (!isValid && signature.length === 128 && /^[\da-f]{192}$/.test(signature + publicKey)) {
    expect(sodiumVerify(signature, message, publicKey), claim).toBe(false);
  }
}

/** What released nodes ask. */
function verifyWithOpenSsl(signature, message, publicKey) {
  const x = Buffer.from(publicKey, 'hex').toString('base64url');
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  return verify(null, message, key, fromHex(signature));
}

/** A message for which the torsion parts of R and the key cancel out, or for which they do not. */
function messageWhere(cancels, { R, inR }, { publicKey, inKey }) {
  for (let tries = 0; tries < 200; tries++) {
    const message = random(16);
    const sum = inR.add(inKey.multiplyUnsafe(challengeOf(R, publicKey, message) % 8n));
    if (sum.is0() === cancels) return message;
  }
  throw new Error('No message fits');
}

const ofOrderEight = torsionPoints.find((point) => !point.double().double().is0());

/** Every y from p up, under either sign, and the two points whose x is 0 with a sign on it. */
const nonCanonical = Array.from({ length: 19 }, (_, y) => Fp.ORDER + BigInt(y))
  .flatMap((y) => [y, y + signBit])
  .concat(1n + signBit, Fp.ORDER - 1n + signBit)
  .map(encodeNumber);

test('an honest signature is valid, and none with a bit of it, its message or its key flipped', () => {
  for (let round = 0; round < 8; round++) {
    const seed = random(32);
    const message = random(1 + round * 40);
    const parts = [ed25519.sign(message, seed), message, ed25519.getPublicKey(seed)];
    expectVerdict(true, toHex(parts[0]), parts[1], toHex(parts[2]));
    for (const at of parts.keys()) {
      const altered = parts.map((part) => part.slice());
      altered[at][random(1)[0] % altered[at].length] ^= 1 << round;
      expectVerdict(false, toHex(altered[0]), altered[1], toHex(altered[2]));
    }
  }
});

test('with any torsion in R and in the key, a signature is valid only if the two cancel out', () => {
  let valid = 0;
  for (const inKey of torsionPoints) {
    const key = keyWith(inKey);
    expect(isSigningKey(key.publicKey)).toBe(true);
    for (const inR of torsionPoints) {
      const nonce = nonceWith(inR);
      const message = random(16);
      const signature = signAs(key, nonce, message);
      const k = challengeOf(nonce.R, key.publicKey, message);
      const cancels = inR.add(inKey.multiplyUnsafe(k % 8n)).is0();
      expect(verifyWithOpenSsl(signature, message, key.publicKey)).toBe(cancels);
      expectVerdict(cancels, signature, message, key.publicKey);
      if (cancels && !inKey.is0()) valid++;
    }
  }
  expect(valid).toBeGreaterThan(0);
});

test('an R of small order is judged like any other, whatever this version of Node makes of it', () => {
  const key = { ...keyWith(ofOrderEight), inKey: ofOrderEight };
  for (const inR of torsionPoints) {
    const nonce = { ...nonceWith(inR, 0n), inR };
    for (const cancels of [true, false]) {
      const message = messageWhere(cancels, nonce, key);
      expectVerdict(cancels, signAs(key, nonce, message), message, key.publicKey);
    }
  }
});

test('a key of small order signs nothing, though the equation holds', () => {
  for (const inKey of torsionPoints) {
    const key = { publicKey: inKey.toHex(), secret: 0n, inKey };
    const nonce = { ...nonceWith(), inR: ZERO };
    const message = messageWhere(true, nonce, key);
    expectVerdict(false, signAs(key, nonce, message), message, key.publicKey);
  }
});

test('a non-canonical key or R is refused, even where it stands for a point that would do', () => {
  const honest = { key: keyWith(), nonce: nonceWith() };
  for (const encoding of nonCanonical) {
    const message = random(16);
    const underKey = signAs({ publicKey: encoding, secret: 0n }, honest.nonce, message);
    expectVerdict(false, underKey, message, encoding);
    const withR = signAs(honest.key, { R: encoding, nonce: 0n }, message);
    expectVerdict(false, withR, message, honest.key.publicKey);
  }
});

test('S plus any multiple of the order is refused, and so is S at its limits', () => {
  const key = keyWith();
  const message = random(16);
  for (const nonce of [nonceWith(), nonceWith(ZERO, 0n)]) {
    const signature = signAs(key, nonce, message);
    expectVerdict(true, signature, message, key.publicKey);
    const others = [0n, Fn.ORDER - 1n, Fn.ORDER, 2n ** 256n - 1n];
    const S = bytesToNumberLE(fromHex(signature.slice(64)));
    for (let sum = S + Fn.ORDER; sum < 2n ** 256n; sum += Fn.ORDER) others.push(sum);
    for (const other of others)
      expectVerdict(false, nonce.R + encodeNumber(other), message, key.publicKey);
  }
});

test('random bytes are refused without an exception', () => {
  for (let round = 0; round < 48; round++) {
    const S = round % 2 ? toHex(random(32)) : encodeNumber(randomScalar());
    expectVerdict(false, toHex(random(32)) + S, random(round), toHex(random(32)));
  }
});

test('a remembered signature vouches for its own message and key alone, and not for ever', () => {
  let checks = 0;
  const signer = { publicKey: 'own', sign: (message) => `own ${message}` };
  const { identity, verify: check } = remembering(signer, (signature, message, key) => {
    checks++;
    return signature === `${key} ${message}`;
  });
  const sound = ['key 1', Uint8Array.of(1), 'key'];
  expect([check(...sound), check(...sound), checks]).toEqual([true, true, 1]);
  expect([check(identity.sign(sound[1]), sound[1], 'own'), checks]).toEqual([true, 1]);
  expect(check('key 1', Uint8Array.of(2), 'key')).toBe(false);
  expect(check('key 1', Uint8Array.of(1), 'other')).toBe(false);
  for (let key = 0; key < 10_000; key++) check(`${key} 1`, Uint8Array.of(1), `${key}`);
  checks = 0;
  expect([check(...sound), checks]).toEqual([true, 1]);
});

test('the signature by which libsodium is tried holds with the cofactor, and only so', () => {
  const { signature, publicKey } = cofactoredOnly;
  expect(ed25519.verify(fromHex(signature), new Uint8Array(), fromHex(publicKey))).toBe(true);
  expectVerdict(false, signature, new Uint8Array(), publicKey);
  const seed = random(32);
  const honest = [ed25519.sign(seed, seed), ed25519.getPublicKey(seed)].map(toHex);
  expect(sodiumVerify(honest[0], seed, honest[1])).toBe(true);
});
