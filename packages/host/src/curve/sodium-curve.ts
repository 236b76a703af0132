// The curve of core's seam, from libsodium. Importing this file throws where that does not load.
import { createFROST } from '@noble/curves/abstract/frost.js';
import type { Curve } from '@quorate/core/curve';
import sodium from 'sodium-native';
import { LazyPoint } from './lazy-point.js';
import { withSecret, written } from './written.js';

const keyBytes = 32;
const secretKeyBytes = 64;
const signatureBytes = 64;
const digestBytes = 64;

// The base point plus the point of order 2. An older libsodium takes it for a point of the subgroup
// (CVE-2025-69277), and a member with that would accept what the others refuse.
if (LazyPoint.fromHex(`95${'99'.repeat(31)}`).isTorsionFree()) {
  throw new Error('its libsodium is too old to tell the points of the subgroup');
}

function withKeyPair<T>(
  seed: Uint8Array,
  use: (pair: { publicKey: Uint8Array; secretKey: Uint8Array }) => T,
): T {
  const secretKey = new Uint8Array(secretKeyBytes);
  try {
    const publicKey = withSecret(seed, (copy) =>
      written(keyBytes, sodium.crypto_sign_seed_keypair, secretKey, copy),
    );
    return use({ publicKey, secretKey });
  } finally {
    secretKey.fill(0);
  }
}

export const sodiumCurve: Curve = {
  Point: LazyPoint,
  // RFC 9591 section 6.1. noble's rounds themselves refuse the identity and any torsion.
  frost: createFROST({
    name: 'FROST-ED25519-SHA512-v1',
    Point: LazyPoint,
    hash: (message) => written(digestBytes, sodium.crypto_hash_sha512, message),
    H2: '',
  }),
  ed25519: {
    getPublicKey: (seed) => withKeyPair(seed, ({ publicKey }) => publicKey),
    sign: (message, seed) =>
      withKeyPair(seed, ({ secretKey }) =>
        written(signatureBytes, sodium.crypto_sign_detached, message, secretKey),
      ),
  },
  x25519: {
    getPublicKey: (secret) =>
      withSecret(secret, (copy) => written(keyBytes, sodium.crypto_scalarmult_base, copy)),
    getSharedSecret: (secret, publicKey) =>
      withSecret(secret, (copy) => written(keyBytes, sodium.crypto_scalarmult, copy, publicKey)),
  },
};
