// Ed25519 through node:crypto, which is ten times faster than the portable code in core.
import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import {
  type Hex,
  hasSmallOrderR,
  isSigningKey,
  type Signer,
  type Verify,
  verifyStrictly,
} from '@quorate/core';
import { isQuicklyValid } from '../curve/index.js';

const pkcs8Prefix = '302e020100300506032b657004220420';
/** Above the number of logs that a witness may know. */
const cachedKeysMax = 16_384;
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

/** Undefined for a key of small order or in a non-canonical form, which OpenSSL would take. */
function publicKeyOf(raw: Hex): KeyObject | undefined {
  const cached = publicKeys.get(raw);
  if (cached) return cached;
  if (!isSigningKey(raw)) return undefined;
  if (publicKeys.size >= cachedKeysMax) publicKeys.clear();
  const x = Buffer.from(raw, 'hex').toString('base64url');
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  publicKeys.set(raw, key);
  return key;
}

/** Gives the verdict of `verifyStrictly`, on every version of Node. */
export const verifyNatively: Verify = (signature, message, publicKey) => {
  // Buffer would pass over what is not hex.
  if (!/^[\da-f]{128}$/i.test(signature)) return false;
  if (/^[\da-f]{64}$/.test(publicKey) && isQuicklyValid(signature, message, publicKey)) return true;
  // Node 24.24 refuses all of these and Node 20 does not, which would split a quorum.
  if (hasSmallOrderR(signature)) return verifyStrictly(signature, message, publicKey);
  const key = publicKeyOf(publicKey);
  return key !== undefined && verify(null, message, key, Buffer.from(signature, 'hex'));
};
