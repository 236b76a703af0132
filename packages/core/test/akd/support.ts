import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { blake3 } from '@noble/hashes/blake3.js';
import { type Random, utf8ToBytes } from '../../src/bytes.js';
import { type ErrorCode, QuorateError } from '../../src/errors.js';
import {
  type AkdConfiguration,
  AppendOnlySet,
  type AuditBlob,
  type Leaf,
  parseBlobPath,
  verifyAuditProof,
} from '../../src/log-kinds/akd/index.js';

export const whatsApp: AkdConfiguration = { name: 'whatsapp_v1' };
export const experimental: AkdConfiguration = {
  name: 'experimental',
  domainLabel: 'ExampleLabel',
};
export const configurations = [whatsApp, experimental];

export type Outcome = ErrorCode | 'accepted';

/** Any error but a refusal is a bug, and fails the test. */
export function outcomeOf(action: () => unknown): Outcome {
  try {
    action();
    return 'accepted';
  } catch (error) {
    if (error instanceof QuorateError) return error.code;
    throw error;
  }
}

export function audit(configuration: AkdConfiguration, { step, blob }: AuditBlob): Outcome {
  return outcomeOf(() => verifyAuditProof(configuration, step, blob));
}

export function seededRandom(seed: string): Random {
  const stream = blake3.create().update(utf8ToBytes(seed));
  return (length) => stream.xof(length);
}

export function randomLeaves(random: Random, count: number): Leaf[] {
  return Array.from({ length: count }, () => ({ label: random(32), commitment: random(32) }));
}

/** 32 bytes: these, then zeros. */
export function padded(...start: number[]): Uint8Array {
  const bytes = new Uint8Array(32);
  bytes.set(start);
  return bytes;
}

export function leafAt(...start: number[]): Leaf {
  return { label: padded(...start), commitment: blake3(Uint8Array.from(start)) };
}

export function setOf(configuration: AkdConfiguration, ...batches: Leaf[][]): AppendOnlySet {
  const set = new AppendOnlySet(configuration);
  for (const batch of batches) set.insert(batch);
  return set;
}

export function flipBit(bytes: Uint8Array, bit: number): Uint8Array {
  return bytes.map((byte, index) => (index === bit >> 3 ? byte ^ (0x80 >> (bit & 7)) : byte));
}

export function fixturePath({ name }: AkdConfiguration, ...parts: string[]): string {
  const fixtures = fileURLToPath(new URL('../../../../test/fixtures/akd', import.meta.url));
  return join(fixtures, name, ...parts);
}

/** The fixture log, in epoch order. */
export function readLog(configuration: AkdConfiguration): AuditBlob[] {
  const folder = fixturePath(configuration, 'log');
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .flatMap((path) => {
      const step = parseBlobPath(path);
      return step ? [{ step, blob: new Uint8Array(readFileSync(join(folder, path))) }] : [];
    })
    .sort((left, right) => left.step.epoch - right.step.epoch);
}
