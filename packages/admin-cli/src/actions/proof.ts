import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fromHex, QuorateError, stepOf } from '@quorate/core';
import { type AuditStep, parseBlobPath, verifyAuditProof } from '@quorate/core/akd';
import { reasonOf } from '@quorate/node/text';
import type { ConfigurationOptions } from '../commands/shared.js';
import { configurationOf } from '../configuration.js';
import { type OutputOptions, print } from '../output.js';
import { usage } from '../values.js';

interface ProofOptions extends OutputOptions, ConfigurationOptions {
  epoch?: number;
  previous?: string;
  current?: string;
}

function claimedStep(file: string, options: ProofOptions): AuditStep {
  const named = parseBlobPath(resolve(file));
  const epoch = options.epoch ?? named?.epoch;
  const previous = options.previous ? fromHex(options.previous) : named?.previous;
  const current = options.current ? fromHex(options.current) : named?.current;
  if (epoch !== undefined && previous && current) return { epoch, previous, current };
  throw usage(
    `${file} does not end in EPOCH/PREVIOUS/CURRENT, so give --epoch, --previous and --current.`,
  );
}

function readBlob(file: string): Uint8Array {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new QuorateError('file-unreadable', `Cannot read ${file}: ${reasonOf(error)}.`);
  }
}

export function verifyProof(file: string, options: ProofOptions): void {
  const configuration = configurationOf(options);
  const blob = readBlob(file);
  const step = claimedStep(file, options);
  const { inserted, unchanged } = verifyAuditProof(configuration, step, blob);
  print(options, { valid: true, ...stepOf(step), inserted, unchanged }, [
    `Valid: epoch ${step.epoch} only adds to the one before (${inserted} inserted, ${unchanged} unchanged).`,
  ]);
}
