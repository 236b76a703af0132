import { ed25519 } from '@noble/curves/ed25519.js';
import { describe, expect, test } from 'vitest';
import {
  attestationOf,
  encodeEpochStatement,
  parseHex,
  toHex,
  verifyAttestation,
} from '../src/index.js';

const seed = new Uint8Array(32).fill(1);
const key = toHex(ed25519.getPublicKey(seed));
const statement = {
  ciphersuite: 1,
  namespace: 'a',
  timestamp: 300,
  epoch: 0,
  digest: 'cd'.repeat(32),
};
const signature = toHex(ed25519.sign(encodeEpochStatement(statement), seed));
const attestation = attestationOf(statement, signature, key);

function codeFor(json, publicKey = key) {
  try {
    verifyAttestation(json, publicKey);
    return 'accepted';
  } catch (error) {
    return error.code;
  }
}

describe('an attestation', () => {
  test('is encoded with every field, epoch 0 included', () => {
    expect(attestation.serialized_message).toBe(`080112016118ac02220208002a20${statement.digest}`);
  });

  test('verifies with either name for the ciphersuite, and with hex as people paste it', () => {
    const { version, ciphersuite, key_id, serialized_message, ...bare } = attestation;
    const pasted = { ...bare, version, digest: ` 0x${bare.digest.toUpperCase()}` };
    expect(verifyAttestation(pasted, `${key}\r\n`)).toEqual(attestation);
    expect(verifyAttestation({ ...bare, ciphersuite }, key)).toEqual(attestation);
  });

  test.each([
    { namespace: 'b' },
    { timestamp: 301 },
    { epoch: 1 },
    { digest: 'ce'.repeat(32) },
    { ciphersuite: 2, version: 2 },
    { key_id: attestation.key_id ^ 1 },
    { signature: '00'.repeat(64) },
  ])('is invalid with %o', (change) => {
    expect(codeFor({ ...attestation, ...change })).toBe('signature-invalid');
  });

  test.each([
    { epoch: '0' },
    { epoch: 2 ** 53 },
    { timestamp: -1 },
    { version: 2 },
    { ciphersuite: 3, version: 3 },
    { digest: 'cd' },
    { signature: null },
    { serialized_message: `09${attestation.serialized_message.slice(2)}` },
  ])('is malformed with %o', (change) => {
    expect(codeFor({ ...attestation, ...change })).toBe('attestation-malformed');
  });

  test('is invalid under a key of small order, for which anyone can sign', () => {
    const identity = `01${'00'.repeat(31)}`;
    const forged = { ...statement, signature: identity + '00'.repeat(32) };
    expect(codeFor(forged, identity)).toBe('signature-invalid');
  });
});

test('hex of the wrong length or alphabet is named', () => {
  expect(() => parseHex('abc', 2, 'The key')).toThrow('The key must have 4 hex digits, not 3');
  expect(() => parseHex('abcg', 2, 'The key')).toThrow('The key must be hexadecimal');
});
