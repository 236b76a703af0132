// libsodium must give noble's result, or refuse where noble does, for every input.
import { mulAddUnsafe } from '@noble/curves/abstract/curve.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { attempt, fromHex, toHex } from '@quorate/core';
import { concatBytes } from '@quorate/core/bytes';
import { frostSuite, keyExchange, points, seedSigning, useCurve } from '@quorate/core/curve';
import { custodyOf } from '@quorate/core/custody';
import { afterEach, expect, test, vi } from 'vitest';
import { curves } from '../../../test/support/curves.js';
import { seededRandom } from '../../../test/support/logs.js';
import { encodeNumber, pointOf, torsionPoints } from '../../../test/support/odd-signatures.js';
import { VrfPublicKey, VrfSecretKey } from '../../core/src/log-kinds/akd/lookup/vrf.js';
import { acceptAs, people, planFor } from '../../core/test/custody/holders.js';
import { useFastestCurve } from '../src/curve/index.js';

const { BASE, Fn, Fp, ZERO } = ed25519.Point;
const frost = custodyOf('frost');
const random = seededRandom('curve');
const randomScalar = () => Fn.create(bytesToNumberLE(random(64)));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const ordinary = times(3, () => pointOf(randomScalar()));
const smallOrder = torsionPoints.map((point) => point.toHex());
const mixedOrder = torsionPoints.slice(1).map((torsion) => pointOf(randomScalar(), torsion));
const everyKind = [BASE.toHex(), ...ordinary, ...smallOrder, ...mixedOrder];
/** With either sign: each y that has two encodings in both, and -1, whose x is zero like that of 1. */
const edgeEncodings = [...times(19, BigInt), ...times(20, (y) => Fp.ORDER - 1n + BigInt(y))]
  .flatMap((y) => [y, y + 2n ** 255n])
  .map(encodeNumber);
const wrongLengths = ['', ordinary[0].slice(2), `${ordinary[0]}00`];
const encodings = [...everyKind, ...edgeEncodings, ...wrongLengths];

afterEach(() => {
  useCurve(undefined);
  vi.unstubAllEnvs();
});

/** Runs the work on each curve with the same random bytes, and returns what both gave. */
async function agreed(work) {
  const results = {};
  for (const [name, curve] of Object.entries(curves)) {
    useCurve(curve);
    results[name] = await work(seededRandom('both curves'));
  }
  expect(results.libsodium).toEqual(results.noble);
  return results.noble;
}

/** The same for each input by itself. A refusal is `undefined`. */
async function agreedOnEach(inputs, work) {
  const pairs = await agreed(() => inputs.map((input) => [input, attempt(() => work(input))]));
  return pairs.map(([, result]) => result);
}

const accepted = (results) => results.filter((result) => result !== undefined);

test('libsodium is chosen unless it is switched off', async () => {
  useCurve(undefined);
  vi.stubEnv('QUORATE_CURVE', 'noble');
  expect(await useFastestCurve()).toMatchObject({ curve: 'noble' });
  expect(points()).toBe(ed25519.Point);
  vi.stubEnv('QUORATE_CURVE', undefined);
  expect(await useFastestCurve()).toEqual({ curve: 'libsodium' });
  expect(points()).toBe(curves.libsodium.Point);
});

test('the same encodings are points, and of the same kind, also when seen again', async () => {
  const inputs = [...encodings, ...times(100, () => toHex(random(32)))];
  const results = await agreedOnEach([...inputs, ...inputs], (hex) => {
    const point = points().fromHex(hex);
    return {
      hex: point.toHex(),
      affine: points().fromAffine({ x: point.x, y: point.y }).toHex(),
      cleared: point.clearCofactor().toHex(),
      kind: [point.is0(), point.isSmallOrder(), point.isTorsionFree()],
      isValid: attempt(() => point.assertValidity() ?? true),
    };
  });
  expect(accepted(results.slice(0, everyKind.length))).toHaveLength(everyKind.length);
});

test('a point shares no bytes with its caller', () => {
  const { Point } = curves.libsodium;
  const hex = pointOf(randomScalar());
  const bytes = fromHex(`00${hex}`).subarray(1);
  const point = Point.fromBytes(bytes);
  expect(point.isTorsionFree()).toBe(true);
  bytes.fill(0);
  point.toBytes().fill(0);
  expect(Point.fromHex(hex).toHex()).toBe(hex);
});

test('every two kinds of point add, subtract and compare alike', async () => {
  const pairs = everyKind.flatMap((left) => everyKind.map((right) => [left, right]));
  const results = await agreedOnEach(pairs, (pair) => {
    const [left, right] = pair.map((hex) => points().fromHex(hex));
    return [left.add(right).toHex(), left.subtract(right).toHex(), left.equals(right)];
  });
  expect(results).not.toContain(undefined);
});

test.each([
  ['multiply', [1n, 8n, randomScalar(), Fn.ORDER - 1n]],
  ['multiplyUnsafe', [0n, 1n, 2n, 63n, 64n, randomScalar(), Fn.ORDER - 1n]],
])('%s takes the same scalars, for every kind of point', async (method, valid) => {
  const scalars = new Set([...valid, -1n, 0n, Fn.ORDER, Fn.ORDER + 1n, 2n ** 255n + 1n]);
  const inputs = ['base', ...everyKind].flatMap((hex) => [...scalars].map((by) => [hex, by]));
  const results = await agreedOnEach(inputs, ([hex, scalar]) =>
    (hex === 'base' ? points().BASE : points().fromHex(hex))[method](scalar).toHex(),
  );
  expect(accepted(results)).toHaveLength((everyKind.length + 1) * valid.length);
});

test('weighted sums agree, also where a point recurs, cancels out or has torsion', async () => {
  const pick = (list) => list[random(1)[0] % list.length];
  const weight = () => pick([0n, 1n, 5n, Fn.ORDER - 1n, randomScalar(), randomScalar()]);
  const sums = [
    ...times(30, (length) => times(length % 6, () => [pick(everyKind), weight()])),
    ...everyKind.map((hex) => [Fn.ORDER - 1n, 1n].map((by) => [hex, by])),
    ...everyKind.map((hex) => times(3, () => [hex, Fn.ORDER - 1n])),
    times(255, () => [pick(ordinary), randomScalar()]),
  ];
  const results = await agreedOnEach(sums, (terms) => {
    const decoded = new Map(terms.map(([hex]) => [hex, points().fromHex(hex)]));
    const sum = mulAddUnsafe(
      points(),
      terms.map(([hex]) => decoded.get(hex)),
      terms.map(([, by]) => by),
    );
    return [sum.subtract(sum).toHex(), sum.toHex()];
  });
  expect(results).not.toContain(undefined);
});

test('seeds give the same keys and signatures', async () => {
  const inputs = [0, 31, 32, 33, 64].flatMap((size) =>
    [0, 1, 300].map((length) => [random(size), random(length)]),
  );
  const results = await agreedOnEach(inputs, ([seed, message]) => [
    seedSigning().getPublicKey(seed),
    seedSigning().sign(message, seed),
  ]);
  expect(accepted(results)).toHaveLength(3);
});

test('the key exchange takes the same keys, and gives the same secrets', async () => {
  const ofSmallOrder = smallOrder.flatMap(
    (hex) => attempt(() => [ed25519.utils.toMontgomery(fromHex(hex))]) ?? [],
  );
  const withTopBit = ofSmallOrder.map((key) => key.with(31, key[31] | 0x80));
  const keys = [...ofSmallOrder, ...withTopBit, ...encodings.map(fromHex)];
  const secrets = [new Uint8Array(32), random(32), random(31)];
  await agreedOnEach(secrets, (secret) => keyExchange().getPublicKey(secret));
  const results = await agreedOnEach(
    keys.flatMap((key) => secrets.map((secret) => [secret, key])),
    ([secret, key]) => keyExchange().getSharedSecret(secret, key),
  );
  expect(accepted(results.slice(0, ofSmallOrder.length * secrets.length))).toEqual([]);
  expect(accepted(results)).not.toEqual([]);
});

/** Signs with holders 0, 2 and 3, after `alter` has changed the last one's nonce commitment. */
async function sign(random, alter = (commitment) => commitment) {
  const { key, shards } = await frost.createKey(3, 4, random);
  const holdings = [0, 2, 3].map((index) => ({ index, shard: shards[index] }));
  const nonces = holdings.map((holding) => frost.makeNonces(holding, random));
  const signers = holdings.map(({ index }, at) => ({
    index,
    nonceCommitment: index === 3 ? alter(nonces[at].commitment) : nonces[at].commitment,
  }));
  const signing = { key, message: random(20), signers };
  const shares = holdings.map((holding, at) => frost.makeShare(signing, holding, nonces[at]));
  return { signing, shares };
}

test('FROST gives the same signature, and names the same cheat', async () => {
  const [honest, ...dishonest] = await agreed(async (random) => {
    const { signing, shares } = await sign(random);
    const unreduced = bytesToNumberLE(fromHex(shares[1])) + Fn.ORDER;
    const combinations = [];
    for (const share of [shares[1], shares[0], encodeNumber(0n), encodeNumber(unreduced)]) {
      const byIndex = signing.signers.map(({ index }, at) => [index, shares.with(1, share)[at]]);
      combinations.push(await frost.combine(signing, new Map(byIndex)));
    }
    return combinations;
  });
  expect(honest).toEqual({ signature: expect.any(String), invalid: [] });
  expect(dishonest).toEqual(times(3, () => ({ invalid: [2] })));
});

test.each([
  ['hiding', (hex) => (commitment) => hex + commitment.slice(64)],
  ['binding', (hex) => (commitment) => commitment.slice(0, 64) + hex],
])('FROST signs over the same %s commitments', async (_, replaceWith) => {
  const verdicts = await agreed(async (random) => {
    const results = [];
    for (const hex of everyKind) {
      const { signing, shares } = await sign(random, replaceWith(hex));
      results.push([frost.isNonceCommitment(signing.signers[2].nonceCommitment), shares[0]]);
    }
    return results;
  });
  expect(verdicts.map(([isValid, share]) => [isValid, share !== undefined])).toEqual(
    everyKind.map((_, at) => times(2, () => at <= ordinary.length)),
  );
});

test('a proof of possession has the same verdict under every kind of key and R', async () => {
  const [secret, message] = [Fn.toBytes(randomScalar()), random(20)];
  const key = pointOf(Fn.fromBytes(secret));
  const proof = toHex(curves.libsodium.frost.sign(message, secret));
  const odd = everyKind.flatMap((hex) => [
    [proof, hex],
    [hex + proof.slice(64), key],
  ]);
  const verdicts = await agreedOnEach([[proof, key], ...odd], ([signature, publicKey]) =>
    frostSuite().verify(fromHex(signature), message, fromHex(publicKey)),
  );
  expect(verdicts).toEqual([true, ...odd.map(() => false)]);
});

test('resharing gives the same transcript and shards', async () => {
  const acceptances = await agreed(async (random) => {
    const { key, shards } = await frost.createKey(3, 4, random);
    const plan = planFor(key, 5, 7);
    const contributions = [0, 1, 3].map((index) => {
      const dealer = { index, shard: shards[index], identity: people[index].signer };
      return [index, frost.contribute(plan, dealer, random).contribution];
    });
    const transcript = await frost.assemble(plan, new Map(contributions), random);
    return times(7, (index) => ({ transcript, ...acceptAs(frost, plan, transcript, index) }));
  });
  expect(acceptances.map(({ outcome }) => outcome)).toEqual(times(7, () => 'accepted'));
});

test('the VRF gives the same proofs', async () => {
  await agreed((random) => {
    const key = new VrfSecretKey(random(32));
    return times(20, (length) => [key.prove(random(length)), key.evaluate(random(length))]);
  });
});

/** RFC 9381's proof with torsion added. It holds if the challenge happens to cancel the torsion. */
function proveWithTorsion(secret, input, keyTorsion, gammaTorsion) {
  const hash = (purpose, ...parts) =>
    sha512(concatBytes(Uint8Array.of(3, purpose), ...parts, Uint8Array.of(0)));
  const key = BASE.multiply(secret).add(keyTorsion);
  let base = ZERO;
  for (let counter = 0; base.is0(); counter++) {
    const bytes = hash(1, key.toBytes(), input, Uint8Array.of(counter)).subarray(0, 32);
    base = attempt(() => ed25519.Point.fromBytes(bytes).clearCofactor()) ?? ZERO;
  }
  const gamma = base.multiplyUnsafe(secret).add(gammaTorsion);
  // The nonce is 1.
  const challenge = hash(2, ...[key, base, gamma, BASE, base].map((point) => point.toBytes()));
  const short = challenge.subarray(0, 16);
  const response = Fn.toBytes(Fn.create(1n + bytesToNumberLE(short) * secret));
  return { key: key.toBytes(), input, proof: concatBytes(gamma.toBytes(), short, response) };
}

test.each([
  ['key', (torsion) => [torsion, ZERO]],
  ['gamma', (torsion) => [ZERO, torsion]],
])('a VRF proof whose %s has a torsion part has the same verdict', async (_, place) => {
  const claims = torsionPoints
    .slice(1)
    .flatMap((torsion) =>
      times(6, () => proveWithTorsion(randomScalar(), random(8), ...place(torsion))),
    );
  const outputs = await agreedOnEach(claims, ({ key, input, proof }) =>
    new VrfPublicKey(key).verify(input, proof),
  );
  expect(accepted(outputs)).not.toEqual([]);
  expect(outputs).toContain(undefined);
});
