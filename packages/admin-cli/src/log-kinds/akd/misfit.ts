// Finds out which configuration a blob fits, and puts that into words.

import type { Step } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import {
  configurationWithEmptyRoot,
  describeConfiguration,
  type Fit,
  fitOf,
} from '@quorate/core/akd/fit';
import { fromHex, type Hex } from '@quorate/core/bytes';
import { withProofFile } from '@quorate/host/files';
import { defaultDomainLabel, flagsFor } from './configuration.js';

export interface Misfit {
  /** Words that can follow the name of a blob or a source. */
  finding: string;
  /** The flags that fit. */
  flags: string;
}

const labelFlags =
  "--configuration experimental, with the --domain-label that the log's operator names";

/** A log's label is often its name. */
export function fitOfFile(assumed: AkdConfiguration, step: Step, path: string, name: string): Fit {
  const roots = { previous: fromHex(step.previous), current: fromHex(step.current) };
  return withProofFile(path, (proof) =>
    fitOf(assumed, { ...step, ...roots }, proof, [defaultDomainLabel, name]),
  );
}

/** `previous` is the root from which the proof starts. Undefined unless a misfit is shown. */
export function misfitIn(fit: Fit, assumed: AkdConfiguration, previous: Hex): Misfit | undefined {
  const named = configurationWithEmptyRoot(previous);
  const instead = (other: AkdConfiguration): Misfit => ({
    finding: `fits the configuration ${describeConfiguration(other)}, not ${describeConfiguration(assumed)}`,
    flags: flagsFor(other),
  });
  if (fit.kind === 'other') return instead(fit.configuration);
  if (named === undefined || named === assumed.name) return undefined;
  if (named === 'whatsapp_v1') return instead({ name: named });
  return {
    finding: `fits the configuration experimental, not ${assumed.name}, and needs a domain label that could not be guessed`,
    flags: labelFlags,
  };
}

/** For proofs that fit nothing. Only the log's operator can tell which of the two causes it is. */
export function unknownMisfit(assumed: AkdConfiguration): Misfit {
  return {
    finding: `fits neither the configuration ${describeConfiguration(assumed)}, nor any other that could be guessed. Unless its proofs were altered, it needs a domain label`,
    flags: labelFlags,
  };
}

/** As `misfitIn`, for a proof that has been refused. */
export function misfitInRefused(
  fit: Fit,
  assumed: AkdConfiguration,
  previous: Hex,
): Misfit | undefined {
  // The verifier's own words would blame the log, though a first proof fails so under any wrong label.
  const isLabelLikely =
    fit.kind === 'unknown' && configurationWithEmptyRoot(previous) !== undefined;
  return misfitIn(fit, assumed, previous) ?? (isLabelLikely ? unknownMisfit(assumed) : undefined);
}
