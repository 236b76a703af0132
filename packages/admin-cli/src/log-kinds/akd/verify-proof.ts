// Start-up is a good part of this command's time, so it imports no package whole, and
// nothing that loads the curve, as the log kinds do.
import { resolve } from 'node:path';
import { type AuditStep, parseBlobPath, verifyAuditProofFrom } from '@quorate/core/akd';
import { fromHex, toHex } from '@quorate/core/bytes';
import { withProofFile } from '@quorate/host/files';
import { usage } from '../../flags/values.js';
import { type OutputOptions, print } from '../../terminal/output.js';
import { type ConfigurationOptions, configurationOf } from './configuration.js';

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

export function verifyProof(file: string, options: ProofOptions): void {
  const configuration = configurationOf(options);
  const { step, inserted, unchanged } = withProofFile(file, (source) => {
    const claimed = claimedStep(file, options);
    return { step: claimed, ...verifyAuditProofFrom(configuration, claimed, source) };
  });
  const roots = { previous: toHex(step.previous), current: toHex(step.current) };
  print(options, { valid: true, epoch: step.epoch, ...roots, inserted, unchanged }, [
    `Valid: epoch ${step.epoch} only adds to the one before (${inserted} inserted, ${unchanged} unchanged).`,
  ]);
}
