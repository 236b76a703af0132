import { QuorateError, type Signer, statement } from '@quorate/core';
import { type Card, cardSchema, checkNewKeys, field } from '@quorate/protocol';
import type { z } from 'zod';
import { type Format, readVersioned, writeVersioned } from '../formats/versioned-file.js';
import { verifyNatively } from './ed25519.js';

const signedCardSchema = cardSchema.extend({ signature: field.signature });

const cardFormat: Format<z.infer<typeof signedCardSchema>> = {
  name: 'quorate-card',
  version: 1,
  title: 'card',
  schema: signedCardSchema,
};

/** The signature shows that the card's owner holds the key, and that nobody edited it since. */
export function writeCard(path: string, card: Card, owner: Signer): Promise<void> {
  const signature = owner.sign(statement('card', card));
  return writeVersioned(path, cardFormat, { ...card, signature });
}

export async function readCard(path: string): Promise<Card> {
  const { signature, ...card } = await readVersioned(path, cardFormat);
  checkNewKeys([card], []);
  if (verifyNatively(signature, statement('card', card), card.identityKey)) return card;
  throw new QuorateError(
    'card-invalid',
    `The card ${path} was edited after it was signed. Ask its owner for the original, or for a new one from "quorate card".`,
  );
}
