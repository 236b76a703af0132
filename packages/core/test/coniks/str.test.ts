import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { expect, test } from 'vitest';
import { concatBytes, toHex } from '../../src/bytes.js';
import { ConiksClient } from '../../src/log-kinds/coniks/client/index.js';
import { formatJson } from '../../src/log-kinds/coniks/json.js';
import { readStrs } from '../../src/log-kinds/coniks/messages.js';
import { recordOf, signedBytesOf, strInRecord, strToJson } from '../../src/log-kinds/coniks/str.js';
import { verifyStrictly } from '../../src/signatures.js';
import { fixture, refusalOf } from './client-support.js';

const { BASE, Fn, ZERO } = ed25519.Point;
const honest = readStrs(fixture('history/honest.json'));
const secret = 12345n;
const publicKey = BASE.multiply(secret).toBytes();

function signedWith(nonce, torsion = ZERO) {
  const point = BASE.multiply(nonce).add(torsion).toBytes();
  const digest = sha512(concatBytes(point, publicKey, signedBytesOf(honest[3])));
  const scalar = Fn.create(nonce + bytesToNumberLE(digest) * secret);
  return { ...honest[3], signature: concatBytes(point, numberToBytesLE(scalar, 32)) };
}

const responseOf = (str) =>
  formatJson({ Error: 100, DirectoryResponse: { STR: [strToJson(str)] } });

test('an STR survives JSON and the ledger, with a deadline of 2^64 - 1 too', () => {
  for (const str of [honest[0], { ...honest[1], epochDeadline: 2n ** 64n - 1n }]) {
    expect(readStrs(responseOf(str))).toEqual([str]);
    expect(strInRecord(recordOf(str))).toEqual(str);
  }
});

test('the same content under a second signature is a fork', () => {
  const client = ConiksClient.start(toHex(publicKey), responseOf(signedWith(1n)));
  expect(refusalOf(() => client.compareWithRange(responseOf(signedWith(2n))))).toMatchObject({
    code: 'fork',
    epoch: 3,
  });
});

test('a signature that holds only up to the cofactor is refused, as the members refuse it', () => {
  const str = signedWith(1n, ed25519.Point.fromBytes(new Uint8Array(32)));
  expect(verifyStrictly(toHex(str.signature), signedBytesOf(str), toHex(publicKey))).toBe(false);
  expect(refusalOf(() => ConiksClient.start(toHex(publicKey), responseOf(str))).code).toBe(
    'signature-invalid',
  );
});
