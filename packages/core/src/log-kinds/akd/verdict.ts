// The order of the checks and the wording of each refusal, which both verifiers share.
import { equalBytes, toHex } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { ProofElement } from './element-table.js';
import type { AkdConfiguration } from './hashing.js';
import { describeLabel, hasBitsPastLength, leafLabelBits } from './label.js';
import type { AuditStep } from './proofs.js';

/** Over three times the largest blob seen in production. */
const blobBytesMax = 2 ** 30;

const distrust = 'Do not trust this epoch; keep the proof and report it to the log operator.';

export interface AuditCounts {
  inserted: number;
  unchanged: number;
}

/** What a verifier finds out about a decoded proof. Each is asked only if all before it passed. */
export interface Findings {
  counts: AuditCounts;
  /** The first element for which `labelFault` has words. */
  invalidElement(): ProofElement | undefined;
  /** Two elements, the label of the first being a prefix of the second's. */
  overlap(): [ProofElement, ProofElement] | undefined;
  /** The root hash over the unchanged elements. */
  rootBefore(): Uint8Array;
  /** The root hash over all elements, with the inserted ones stamped with this epoch. */
  rootAfter(epoch: number): Uint8Array;
}

export function checkBlobSize(bytes: number): void {
  if (bytes <= blobBytesMax) return;
  throw new QuorateError(
    'proof-too-large',
    `The proof has ${bytes} bytes, over the limit of ${blobBytesMax}. Check that it is the right file.`,
  );
}

/**
 * The checks run in a fixed order, so every verifier refuses a proof with the same code:
 * `proof-malformed`, `proof-label-invalid`, `proof-labels-overlap`, `proof-previous-mismatch`,
 * then `proof-epoch-misnamed` or `proof-current-mismatch`.
 */
export function judgeStep(
  configuration: AkdConfiguration,
  step: AuditStep,
  findings: Findings,
): AuditCounts {
  if (!Number.isSafeInteger(step.epoch) || step.epoch < 0) {
    throw new QuorateError(
      'proof-malformed',
      `The epoch ${step.epoch} is not a whole number from 0 to 2^53 - 1. Check the blob's name.`,
    );
  }
  const { counts } = findings;
  if (counts.inserted + counts.unchanged === 0) {
    checkIdleStep(step);
    return counts;
  }
  checkLabels(findings);
  checkNoOverlap(findings);
  checkPreviousRoot(configuration, step, findings);
  checkCurrentRoot(step, findings);
  return counts;
}

/** akd's prover emits no elements at all for an epoch that adds nothing. */
function checkIdleStep({ epoch, previous, current }: AuditStep): void {
  if (equalBytes(previous, current)) return;
  throw new QuorateError(
    'proof-current-mismatch',
    `The proof for epoch ${epoch} is empty, yet the root changes from ${toHex(previous)} to ` +
      `${toHex(current)}. Fetch it again; if it is still empty, do not trust this epoch.`,
  );
}

function checkLabels(findings: Findings): void {
  const element = findings.invalidElement();
  if (!element) return;
  throw new QuorateError(
    'proof-label-invalid',
    `The ${element.kind} label ${describeLabel(element.label)} ${labelFault(element)}. ${distrust}`,
  );
}

export function labelFault({ kind, label }: ProofElement): string | undefined {
  if (kind === 'inserted' && label.length !== leafLabelBits) {
    return `is not a leaf's: it needs ${leafLabelBits} bits`;
  }
  if (label.length === 0) return 'is empty, as only the root may be';
  if (hasBitsPastLength(label)) return 'has bits set past its length';
  return undefined;
}

/**
 * Without this check both root hashes can be right while new leaves take the place of an unchanged
 * subtree and erase it (facebook/akd#495).
 */
function checkNoOverlap(findings: Findings): void {
  const overlap = findings.overlap();
  if (!overlap) return;
  const [outer, inner] = overlap;
  const relation = outer.label.length === inner.label.length ? 'repeats' : 'lies under';
  throw new QuorateError(
    'proof-labels-overlap',
    `The ${inner.kind} label ${describeLabel(inner.label)} ${relation} the ` +
      `${outer.kind} label ${describeLabel(outer.label)}, so the step could overwrite ` +
      `entries. ${distrust}`,
  );
}

function checkPreviousRoot(
  configuration: AkdConfiguration,
  step: AuditStep,
  findings: Findings,
): void {
  const computed = findings.rootBefore();
  if (equalBytes(computed, step.previous)) return;
  const assumed =
    configuration.name === 'experimental'
      ? `experimental, with the domain label ${JSON.stringify(configuration.domainLabel)}`
      : configuration.name;
  throw new QuorateError(
    'proof-previous-mismatch',
    `The proof for epoch ${step.epoch} starts from the root ${toHex(computed)}, not ` +
      `${toHex(step.previous)}. Check that the log's configuration is ${assumed}; if it is, ` +
      'the proof belongs to another step or was altered.',
  );
}

function checkCurrentRoot(step: AuditStep, findings: Findings): void {
  const computed = findings.rootAfter(step.epoch);
  if (equalBytes(computed, step.current)) return;
  if (equalBytes(findings.rootAfter(step.epoch + 1), step.current)) {
    throw new QuorateError(
      'proof-epoch-misnamed',
      `The blob is named after the epoch it starts from (${step.epoch}), as akd's ` +
        `generate_audit_blobs does. Name it after the epoch it ends at: ${step.epoch + 1}.`,
    );
  }
  throw new QuorateError(
    'proof-current-mismatch',
    `The proof for epoch ${step.epoch} leads to the root ${toHex(computed)}, not ` +
      `${toHex(step.current)}. Check the epoch and the root; if both are as published, ` +
      'do not trust this epoch.',
  );
}
