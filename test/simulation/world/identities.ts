// Keys are derived from labels, so that every run has the same ones.
import { createHash } from 'node:crypto';
import type { Hex, Signer } from '@quorate/core';
import type { Card } from '@quorate/protocol';
import { signerFrom, verify } from './native-signatures.js';

export { verify };

const signers = new Map<string, Signer>();

export interface Identity {
  /** Unique, whereas a newcomer may take over the name of the member it replaces. */
  label: string;
  card: Card;
  signer: Signer;
}

export function hashOf(text: string): Hex {
  return createHash('sha256').update(text).digest('hex');
}

export function signerOf(label: string): Signer {
  const signer = signers.get(label) ?? signerFrom(hashOf(`signing ${label}`));
  signers.set(label, signer);
  return signer;
}

export function identityOf(label: string, name = label): Identity {
  const signer = signerOf(label);
  const url = `wss://${label}.test`;
  const card = { name, url, httpUrl: null, identityKey: signer.publicKey };
  return { label, card, signer };
}
