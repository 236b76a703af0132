import { createCipheriv, createHash } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Random } from '@quorate/core';
import { AppendOnlySet, type AuditBlob, blobPath, randomLeaves } from '@quorate/core/akd';

export const akdFixtures = fileURLToPath(new URL('../fixtures/akd', import.meta.url));

export function seededRandom(seed: string): Random {
  const key = createHash('sha256').update(seed).digest();
  const stream = createCipheriv('aes-256-ctr', key, Buffer.alloc(16));
  return (length) => new Uint8Array(stream.update(Buffer.alloc(length)));
}

/** A whatsapp_v1 directory. Two with the same seed publish the same epochs. */
export class TestLog {
  readonly set = new AppendOnlySet({ name: 'whatsapp_v1' });
  readonly #random: Random;

  constructor(seed: string) {
    this.#random = seededRandom(seed);
  }

  /** Logs that were alike part ways by drawing their leaves from another `random`. */
  next(leaves = 3, random = this.#random): AuditBlob {
    this.set.insert(randomLeaves(leaves, random));
    return this.set.auditBlob(this.set.epoch);
  }
}

/** Lays the blob out as a bucket does, and returns its path. */
export function writeBlob(dir: string, { step, blob }: AuditBlob): string {
  const path = join(dir, blobPath(step));
  mkdirSync(dirname(path), { recursive: true });
  // A node that follows the folder must never see half a blob.
  writeFileSync(`${path}.partial`, blob);
  renameSync(`${path}.partial`, path);
  return path;
}
