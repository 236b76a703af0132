import { createHash } from 'node:crypto';
import type { AkdConfiguration } from '@quorate/core/akd';
import type { Entry } from '@quorate/directory';

export const configuration: AkdConfiguration = { name: 'whatsapp_v1' };
export const epochs = 10;
export const namesPerEpoch = 10_000;
const lookups = 200;

/** What one run of the publisher reports. Bytes are in hex. */
export interface Published {
  epochMs: number[];
  vrfKey: string;
  root: string;
  /** One for each name that is looked up. */
  proofs: string[];
}

export function entryAt(index: number): Entry {
  const name = Buffer.from(`user-${index}@example.org`);
  return { name, value: createHash('sha256').update(name).digest() };
}

export function* batches(): Generator<Entry[]> {
  for (let epoch = 0; epoch < epochs; epoch++) {
    yield Array.from({ length: namesPerEpoch }, (_, index) =>
      entryAt(epoch * namesPerEpoch + index),
    );
  }
}

export function lookedUp(): Uint8Array[] {
  const step = (epochs * namesPerEpoch) / lookups;
  return Array.from({ length: lookups }, (_, index) => entryAt(index * step).name);
}
