// Start-up is a good part of this command's time, so it imports no package whole, and
// nothing that loads the curve, as the log kinds do.
import { resolve } from 'node:path';
import type { ProofSource } from '@quorate/core';
import {
  type AkdConfiguration,
  type AuditStep,
  parseBlobPath,
  verifyAuditProofFrom,
} from '@quorate/core/akd';
import { fitOf } from '@quorate/core/akd/fit';
import { fromHex, toHex } from '@quorate/core/bytes';
import { QuorateError } from '@quorate/core/errors';
import { withProofFile } from '@quorate/host/files';
import { usage } from '../../flags/values.js';
import { type OutputOptions, print } from '../../terminal/output.js';
import { type ConfigurationOptions, configurationOf, defaultDomainLabel } from './configuration.js';
import { misfitInRefused } from './misfit.js';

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

function verifyOrExplain(
  configuration: AkdConfiguration,
  step: AuditStep,
  proof: Uint8Array | ProofSource,
): ReturnType<typeof verifyAuditProofFrom> {
  try {
    return verifyAuditProofFrom(configuration, step, proof);
  } catch (error) {
    if (!(error instanceof QuorateError) || !error.code.endsWith('-mismatch')) throw error;
    const fit = fitOf(configuration, step, proof, [defaultDomainLabel]);
    const misfit = misfitInRefused(fit, configuration, toHex(step.previous));
    if (!misfit) throw error;
    const message = `The proof for epoch ${step.epoch} ${misfit.finding}. Give ${misfit.flags}.`;
    throw new QuorateError(error.code, message);
  }
}

export function verifyProof(file: string, options: ProofOptions): void {
  const configuration = configurationOf(options);
  const { step, inserted, unchanged } = withProofFile(file, (source) => {
    const claimed = claimedStep(file, options);
    return { step: claimed, ...verifyOrExplain(configuration, claimed, source) };
  });
  const roots = { previous: toHex(step.previous), current: toHex(step.current) };
  print(options, { valid: true, epoch: step.epoch, ...roots, inserted, unchanged }, [
    `Valid: epoch ${step.epoch} only adds to the one before (${inserted} inserted, ${unchanged} unchanged).`,
  ]);
}
