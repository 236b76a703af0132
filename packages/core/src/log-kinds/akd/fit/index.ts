// Tells a wrong configuration from a faulty log, by what a root or a proof shows.
import { type Hex, toHex } from '../../../bytes.js';
import { QuorateError } from '../../../errors.js';
import type { ProofSource } from '../../log-kind.js';
import { type AkdConfiguration, emptyRootHash } from '../hashing.js';
import type { AuditStep } from '../proofs.js';
import { verifyAuditProofFrom } from '../tuned/verify.js';

const whatsApp: AkdConfiguration = { name: 'whatsapp_v1' };

function experimental(domainLabel: string): AkdConfiguration {
  return { name: 'experimental', domainLabel };
}

export function describeConfiguration(configuration: AkdConfiguration): string {
  return configuration.name === 'experimental'
    ? `experimental, with the domain label ${JSON.stringify(configuration.domainLabel)}`
    : configuration.name;
}

/** The configuration whose empty tree has this root. It is the same under every domain label. */
export function configurationWithEmptyRoot(digest: Hex): AkdConfiguration['name'] | undefined {
  const all = [whatsApp, experimental('')];
  return all.find((configuration) => toHex(emptyRootHash(configuration)) === digest)?.name;
}

/** What one proof shows about the configuration that was assumed for it. */
export type Fit =
  | { kind: 'fits' }
  /** It is empty, and so is valid under every configuration. */
  | { kind: 'silent' }
  /** No other configuration would mend it. */
  | { kind: 'faulty'; fault: QuorateError }
  | { kind: 'other'; configuration: AkdConfiguration }
  /** The log has a domain label that was not guessed, or else the proof was altered. */
  | { kind: 'unknown' };

function mayBeMisfit({ code }: QuorateError, assumed: AkdConfiguration, previous: Hex): boolean {
  const named = configurationWithEmptyRoot(previous);
  if (named === 'whatsapp_v1' && assumed.name === named) return false;
  // To reach the previous root proves the configuration, unless all labels share that root.
  if (code === 'proof-current-mismatch') return named === 'experimental';
  return code === 'proof-previous-mismatch';
}

function fitUnder(
  configuration: AkdConfiguration,
  step: AuditStep,
  proof: Uint8Array | ProofSource,
): Fit {
  try {
    const { inserted, unchanged } = verifyAuditProofFrom(configuration, step, proof);
    return { kind: inserted + unchanged > 0 ? 'fits' : 'silent' };
  } catch (fault) {
    if (!(fault instanceof QuorateError) || !fault.code.startsWith('proof-')) throw fault;
    const isOpen = mayBeMisfit(fault, configuration, toHex(step.previous));
    return isOpen ? { kind: 'unknown' } : { kind: 'faulty', fault };
  }
}

/** Verifies the proof once if the assumption holds, and else once for each likely alternative. */
export function fitOf(
  assumed: AkdConfiguration,
  step: AuditStep,
  proof: Uint8Array | ProofSource,
  likelyLabels: string[],
): Fit {
  const fit = fitUnder(assumed, step, proof);
  if (fit.kind !== 'unknown') return fit;
  const unquoted =
    'domainLabel' in assumed ? [assumed.domainLabel.replace(/^[\s"']+|[\s"']+$/g, '')] : [];
  const labels = new Set([...likelyLabels, ...unquoted]);
  const configuration = [whatsApp, ...[...labels].map(experimental)]
    .filter((other) => describeConfiguration(other) !== describeConfiguration(assumed))
    .find((other) => fitUnder(other, step, proof).kind !== 'unknown');
  return configuration ? { kind: 'other', configuration } : fit;
}
