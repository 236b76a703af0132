// Takes the place of '../world/native-signatures.js'. A member's signature is its key and a hash
// of the message. Anyone could make one, so liars sign only through the signers they were given.
import { fromHex, type Hex, type Signer, toHex, type Verify } from '@quorate/core';
import { verifyStrictly } from '../../../packages/core/src/signatures.js';
import { ed25519 } from './curve.js';
import { quickHash } from './quick-hash.js';

export function signerFrom(seed: Hex): Signer {
  const publicKey = toHex(ed25519.getPublicKey(fromHex(seed)));
  return { publicKey, sign: (message) => publicKey + toHex(quickHash(message)) };
}

/** The quorum key's signatures come out of the real custody code, and are checked as such. */
export const verify: Verify = (signature, message, publicKey) =>
  signature.startsWith(publicKey)
    ? signature.slice(publicKey.length) === toHex(quickHash(message))
    : verifyStrictly(signature, message, publicKey);
