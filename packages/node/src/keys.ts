// Ed25519 through node:crypto, which is ten times faster than the portable code in core.
import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import type { Hex, Signer, Verify } from '@quorate/core';

const pkcs8Prefix = '302e020100300506032b657004220420';
const cachedKeysMax = 1024;
const publicKeys = new Map<Hex, KeyObject>();

export function privateKeyOf(seed: Hex): KeyObject {
  const key = Buffer.from(pkcs8Prefix + seed, 'hex');
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

/** The raw key, if it is an Ed25519 one. */
export function rawKeyOf(key: KeyObject): Hex | undefined {
  if (key.asymmetricKeyType !== 'ed25519') return undefined;
  return Buffer.from(key.export({ format: 'jwk' }).x ?? '', 'base64url').toString('hex');
}

export function signerOf(privateKey: KeyObject): Signer {
  return {
    publicKey: rawKeyOf(createPublicKey(privateKey)) ?? '',
    sign: (message) => sign(null, message, privateKey).toString('hex'),
  };
}

function publicKeyOf(raw: Hex): KeyObject {
  const cached = publicKeys.get(raw);
  if (cached) return cached;
  if (publicKeys.size >= cachedKeysMax) publicKeys.clear();
  const x = Buffer.from(raw, 'hex').toString('base64url');
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  publicKeys.set(raw, key);
  return key;
}

/** OpenSSL accepts keys of small order; the ledger's rules keep those from gaining authority. */
export const verifyNatively: Verify = (signature, message, publicKey) =>
  verify(null, message, publicKeyOf(publicKey), Buffer.from(signature, 'hex'));
