import { expect, test } from 'vitest';
import { signerOf } from '../../../test/simulation/world/identities.js';
import {
  attestationOf,
  encodeEpochStatement,
  endorsementStatement,
  verifyAttestation,
} from '../src/index.js';

const [first, second, third, thief] = ['first', 'second', 'third', 'thief'].map(signerOf);

function listed(key, notBefore, endorser) {
  const endorsement = endorser?.sign(
    endorsementStatement(endorser.publicKey, key.publicKey, notBefore),
  );
  return { public_key: key.publicKey, not_before: notBefore, endorsement };
}
const info = { keys: [listed(first, 100), listed(second, 200, first), listed(third, 300, second)] };

function verdict(signer, timestamp, pinned, options = { info }) {
  const statement = {
    ciphersuite: 1,
    namespace: 'log',
    timestamp,
    epoch: 1,
    digest: 'ab'.repeat(32),
  };
  const attestation = attestationOf(
    statement,
    signer.sign(encodeEpochStatement(statement)),
    signer.publicKey,
  );
  try {
    return verifyAttestation(attestation, pinned.publicKey, options).timestamp;
  } catch (error) {
    return error.code;
  }
}

test('a client that pinned the first key verifies what each key signed in its time', () => {
  expect([
    verdict(first, 150, first),
    verdict(second, 200, first),
    verdict(third, 999, first),
  ]).toEqual([150, 200, 999]);
});

test('a key counts neither before its time nor after it', () => {
  expect(verdict(first, 201, first)).toBe('signature-invalid');
  expect(verdict(third, 299, first)).toBe('signature-invalid');
});

test('without the list, or from a later pin, other keys do not count', () => {
  expect(verdict(second, 250, first, {})).toBe('signature-invalid');
  expect(verdict(first, 150, second)).toBe('signature-invalid');
});

test.each([
  ['no endorsement', [info.keys[0], listed(thief, 200)]],
  ['a self-endorsement', [info.keys[0], listed(thief, 200, thief)]],
  ['an altered time', [info.keys[0], { ...info.keys[1], not_before: 110 }]],
  ['a link left out', [info.keys[0], info.keys[2]]],
  ['a successor dated before its endorser', [...info.keys.slice(0, 2), listed(thief, 0, second)]],
  ['no pinned key', [listed(thief, 100)]],
  ['nonsense', [null]],
])('a list with %s is refused', (_what, keys) => {
  expect(verdict(thief, 250, first, { info: { keys } })).toBe('endorsement-invalid');
});
