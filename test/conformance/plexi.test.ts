import { ed25519 } from '@noble/curves/ed25519.js';
import { encodeEpochStatement, fromHex, toHex, verifyAttestation } from '@quorate/core';
import { describe, expect, test } from 'vitest';
import { hasPublicVectors, readPublicVector } from './shared-vectors.js';

describe.skipIf(!hasPublicVectors)("Plexi's published signatures", () => {
  test.each([1, 2])('ciphersuite %i verifies, and is reproduced byte for byte', (ciphersuite) => {
    const vectors = JSON.parse(readPublicVector('plexi-signatures.json'));
    const vector = vectors.find((one) => one.ciphersuite === ciphersuite);
    expect(verifyAttestation(vector, vector.verifying_key).key_id).toBe(vector.key_id);
    const signature = ed25519.sign(encodeEpochStatement(vector), fromHex(vector.signing_key));
    expect(toHex(signature)).toBe(vector.signature);
  });
});
