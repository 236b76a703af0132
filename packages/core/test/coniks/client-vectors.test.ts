import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { shake256 } from '@noble/hashes/sha3.js';
import { describe, expect, test } from 'vitest';
import { concatBytes, fromHex, toHex, utf8ToBytes } from '../../src/bytes.js';
import { ConiksClient } from '../../src/log-kinds/coniks/client/index.js';
import { hashToCurve, provenIndex } from '../../src/log-kinds/coniks/client/vrf.js';
import { cases, fixture, refusalOf, requestOf, signingKey } from './client-support.js';

const codes = {
  'bad-signature': 'signature-invalid',
  fork: 'fork',
  malformed: 'message-malformed',
  'bad-vrf': 'vrf-invalid',
  'bad-commitment': 'commitment-invalid',
  'bad-index': 'leaf-off-path',
  'bad-path': 'path-invalid',
  'key-differs': 'key-unexpected',
  'bad-promise': 'promise-invalid',
  'promise-broken': 'promise-broken',
};

test.each(cases.filter(({ kind }) => kind !== 'audit'))('$kind $id', ({ kind, trusted, steps }) => {
  let saved = JSON.stringify(ConiksClient.start(signingKey, fixture(trusted)));
  for (const step of steps) {
    const client = ConiksClient.fromJSON(JSON.parse(saved));
    const response = fixture(step.response);
    const { STR } = JSON.parse(response).DirectoryResponse;
    const check = () =>
      kind === 'client'
        ? client.verify(requestOf(step), response)
        : client.compareWithRange(response);
    if (step.expected === 'ok') {
      check();
      expect(client.epoch).toBe(STR.at(-1).Epoch);
      saved = JSON.stringify(client);
    } else {
      const { code, message } = refusalOf(check);
      expect(code).toBe(codes[step.expected]);
      expect(Number(/epoch (\d+)/.exec(message)?.[1])).toBe(step.atEpoch ?? STR[0].Epoch);
      expect(JSON.stringify(client)).toBe(saved);
    }
  }
});

describe('the VRF', () => {
  const { Point } = ed25519;
  const order = Point.Fn.ORDER;
  const { vrf } = JSON.parse(fixture('primitives.json'));
  const publicKey = fromHex(JSON.parse(fixture('keys.json')).vrfPublicKeyHex);

  test('gives the points and indices of coniks-go', () => {
    for (const { name, point, proof, index } of vrf) {
      expect(toHex(hashToCurve(utf8ToBytes(name)).toBytes())).toBe(point);
      expect(provenIndex(publicKey, utf8ToBytes(name), fromHex(proof))).toEqual(fromHex(index));
    }
  });

  test.each([0, 32])('refuses an unreduced scalar at byte %i', (at) => {
    const proof = fromHex(vrf[0].proof);
    proof.set(numberToBytesLE(bytesToNumberLE(proof.subarray(at, at + 32)) + order, 32), at);
    expect(provenIndex(publicKey, utf8ToBytes(vrf[0].name), proof)).toBeUndefined();
  });

  test('refuses a second output for a name, made with a point of order two', () => {
    const [secret, name] = [12345n, utf8ToBytes('alice')];
    const [M, P] = [hashToCurve(name), Point.BASE.multiply(secret)];
    // An even challenge cancels the extra point, so both equations hold.
    const prove = (W, nonce = 1n) => {
      const points = [Point.BASE, M, P, W, Point.BASE.multiply(nonce), M.multiply(nonce)];
      const transcript = concatBytes(...points.map((point) => point.toBytes()), name);
      const s = bytesToNumberLE(shake256(transcript, { dkLen: 64 })) % order;
      if (s % 2n === 1n) return prove(W, nonce + 1n);
      const t = Point.Fn.create(nonce - s * secret);
      return concatBytes(numberToBytesLE(s, 32), numberToBytesLE(t, 32), W.toBytes());
    };
    const honest = M.multiply(secret);
    const shifted = honest.add(Point.fromAffine({ x: 0n, y: Point.Fp.ORDER - 1n }));
    expect(provenIndex(P.toBytes(), name, prove(honest))).toHaveLength(32);
    expect(provenIndex(P.toBytes(), name, prove(shifted))).toBeUndefined();
  });
});
