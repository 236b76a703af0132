// Ed25519 through node:crypto, for runs on the real curve.
import { createPrivateKey, createPublicKey, sign, verify as verifyNatively } from 'node:crypto';
import { type Hex, type Signer, toHex, type Verify } from '@quorate/core';

const pkcs8Prefix = Buffer.from('302e020100300506032b657004220420', 'hex');
const spkiPrefix = Buffer.from('302a300506032b6570032100', 'hex');
const verdictsMax = 20_000;

/** Every member checks the same signatures, which would otherwise be most of a run's time. */
const verdicts = new Map<string, boolean>();

function claimOf(signature: Hex, message: Uint8Array, publicKey: Hex): string {
  return `${signature} ${publicKey} ${Buffer.from(message).toString('latin1')}`;
}

function remember(claim: string, verdict: boolean): boolean {
  if (verdicts.size >= verdictsMax) verdicts.clear();
  verdicts.set(claim, verdict);
  return verdict;
}

export const verify: Verify = (signature, message, publicKey) => {
  const claim = claimOf(signature, message, publicKey);
  const known = verdicts.get(claim);
  if (known !== undefined) return known;
  const spki = Buffer.concat([spkiPrefix, Buffer.from(publicKey, 'hex')]);
  const key = createPublicKey({ key: spki, format: 'der', type: 'spki' });
  return remember(claim, verifyNatively(null, message, key, Buffer.from(signature, 'hex')));
};

export function signerFrom(seed: Hex): Signer {
  const pkcs8 = Buffer.concat([pkcs8Prefix, Buffer.from(seed, 'hex')]);
  const key = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' });
  const spki = createPublicKey(key).export({ format: 'der', type: 'spki' });
  const publicKey = toHex(spki.subarray(spkiPrefix.length));
  return {
    publicKey,
    sign(message: Uint8Array): Hex {
      const signature = sign(null, message, key).toString('hex');
      remember(claimOf(signature, message, publicKey), true);
      return signature;
    },
  };
}
