// What the registry keeps beside the tree, where every process of the directory can read it.
import { QuorateError } from '@quorate/core';
import type { SignedRoot } from '@quorate/core/client';
import type { Reader } from '../database/database.js';
import { getJson, hexOf } from '../database/rows.js';
import { readHeader } from '../tree/header.js';

export const signedKey = 'service/signed';
export const promisePrefix = 'service/promise/';
/** How many imported rows wait for an epoch. Without it, any rows are left from a failed import. */
export const importCountKey = 'service/import';
/** Present from a restore until the quorum has signed a new epoch of the restored store. */
export const restoredKey = 'service/restored';

export function promiseKey(name: string): string {
  return promisePrefix + hexOf(name);
}

/** What every answer is given under. */
export function requireSigned(signed: SignedRoot | undefined): SignedRoot {
  if (signed) return signed;
  throw new QuorateError(
    'busy',
    "The quorum has not signed this directory's first epoch yet. Its log says why.",
  );
}

export async function readSigned(reader: Reader): Promise<SignedRoot> {
  return requireSigned(await getJson<SignedRoot>(reader, signedKey));
}

export interface Progress {
  publishedEpoch: number;
  /** 0 before the first. */
  signedEpoch: number;
  /** When the quorum last signed, in milliseconds since 1970; 0 if it never has. */
  signedAt: number;
  promises: number;
  /** Imported names that no epoch holds yet. */
  importing: number;
}

export async function readProgress(reader: Reader): Promise<Progress> {
  const attestation = (await getJson<SignedRoot>(reader, signedKey))?.attestation;
  return {
    publishedEpoch: (await readHeader(reader)).epoch,
    signedEpoch: attestation?.epoch ?? 0,
    signedAt: attestation?.timestamp ?? 0,
    promises: await reader.count(promisePrefix),
    importing: (await getJson<number>(reader, importCountKey)) ?? 0,
  };
}
