import { equalBytes, toHex } from '../bytes.js';
import { invariant, QuorateError } from '../errors.js';
import { encodedElementBytesMin, forEachElement } from './audit-codec.js';
import { ElementTable, type ProofElement } from './element-table.js';
import { type AkdConfiguration, type TreeHasher, treeHasher } from './hashing.js';
import { describeLabel, hasBitsPastLength, isPrefix, leafLabelBits } from './label.js';
import { malformedProof } from './message-reader.js';
import {
  type AppendOnlyProof,
  type AuditStep,
  type SingleAppendOnlyProof,
  sizeFault,
  type TreeElement,
} from './proofs.js';
import { rootHashOver } from './root-hash.js';

/** Over three times the largest blob seen in production; it bounds the table's allocation. */
const blobBytesMax = 2 ** 30;

const distrust = 'Do not trust this epoch; keep the proof and report it to the log operator.';

export interface AuditCounts {
  inserted: number;
  unchanged: number;
}

/**
 * Checks that `blob` proves that the step only added leaves. The checks run in a fixed order, so
 * every verifier refuses a proof with the same code: `proof-malformed`, `proof-label-invalid`,
 * `proof-labels-overlap`, `proof-previous-mismatch`, then `proof-epoch-misnamed` or
 * `proof-current-mismatch`.
 */
export function verifyAuditProof(
  configuration: AkdConfiguration,
  step: AuditStep,
  blob: Uint8Array,
): AuditCounts {
  if (blob.length > blobBytesMax) {
    throw new QuorateError(
      'proof-too-large',
      `The proof has ${blob.length} bytes, over the limit of ${blobBytesMax}. ` +
        'Check that it is the right file.',
    );
  }
  const table = new ElementTable(Math.floor(blob.length / encodedElementBytesMin));
  forEachElement(blob, (kind, element) => table.add(kind, element));
  verifyElements(configuration, step, table);
  return table.counts;
}

/** Checks a range of epochs. `rootHashes` has the root of `fromEpoch` and of each later one. */
export function verifyAppendOnly(
  configuration: AkdConfiguration,
  fromEpoch: number,
  rootHashes: readonly Uint8Array[],
  { proofs, epochs }: AppendOnlyProof,
): void {
  const steps = rootHashes.length - 1;
  const coversRange =
    steps > 0 &&
    proofs.length === steps &&
    epochs.length === steps &&
    epochs.every((epoch, index) => epoch === fromEpoch + index);
  if (!coversRange) {
    throw new QuorateError(
      'proof-invalid',
      `The proof does not match the ${rootHashes.length} root hashes from epoch ${fromEpoch}. ` +
        'Give two or more consecutive roots, and a proof with one step between each pair.',
    );
  }
  for (const [index, proof] of proofs.entries()) {
    const [previous, current] = rootHashes.slice(index, index + 2);
    invariant(previous && current, 'every step lies between two root hashes');
    const step = { epoch: fromEpoch + index + 1, previous, current };
    verifyElements(configuration, step, tabulate(proof));
  }
}

function tabulate(proof: SingleAppendOnlyProof): ElementTable {
  const table = new ElementTable(proof.inserted.length + proof.unchanged.length);
  for (const kind of ['inserted', 'unchanged'] as const) {
    for (const element of proof[kind]) {
      const fault = sizeFault(element);
      if (fault) throw malformedProof(fault);
      table.add(kind, element);
    }
  }
  return table;
}

function verifyElements(
  configuration: AkdConfiguration,
  step: AuditStep,
  table: ElementTable,
): void {
  if (!Number.isSafeInteger(step.epoch) || step.epoch < 0) {
    throw new QuorateError(
      'proof-malformed',
      `The epoch ${step.epoch} is not a whole number from 0 to 2^53 - 1. Check the blob's name.`,
    );
  }
  if (table.size === 0) {
    checkIdleStep(step);
    return;
  }
  for (const element of table) checkLabel(element);
  table.sortByLabel();
  checkNoOverlap(table);
  checkPreviousRoot(configuration, step, table);
  checkCurrentRoot(treeHasher(configuration), step, table);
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

function checkLabel(element: ProofElement): void {
  const fault = labelFault(element);
  if (!fault) return;
  throw new QuorateError(
    'proof-label-invalid',
    `The ${element.kind} label ${describeLabel(element.label)} ${fault}. ${distrust}`,
  );
}

function labelFault({ kind, label }: ProofElement): string | undefined {
  if (kind === 'inserted' && label.length !== leafLabelBits) {
    return `is not a leaf's: it needs ${leafLabelBits} bits`;
  }
  if (label.length === 0) return 'is empty, as only the root may be';
  if (hasBitsPastLength(label)) return 'has bits set past its length';
  return undefined;
}

/**
 * Without this check both root hashes can be right while new leaves take the place of an unchanged
 * subtree and erase it (facebook/akd#495). Once labels are sorted, comparing neighbours is enough.
 */
function checkNoOverlap(sorted: ElementTable): void {
  let before: ProofElement | undefined;
  for (const element of sorted) {
    if (before && isPrefix(before.label, element.label)) {
      const relation = before.label.length === element.label.length ? 'repeats' : 'lies under';
      throw new QuorateError(
        'proof-labels-overlap',
        `The ${element.kind} label ${describeLabel(element.label)} ${relation} the ` +
          `${before.kind} label ${describeLabel(before.label)}, so the step could overwrite ` +
          `entries. ${distrust}`,
      );
    }
    before = element;
  }
}

function checkPreviousRoot(
  configuration: AkdConfiguration,
  step: AuditStep,
  sorted: ElementTable,
): void {
  const computed = rootHashOver(treeHasher(configuration), elementsBefore(sorted));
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

function checkCurrentRoot(hasher: TreeHasher, step: AuditStep, sorted: ElementTable): void {
  const rootAt = (epoch: number): Uint8Array =>
    rootHashOver(hasher, elementsAfter(hasher, sorted, epoch));
  const computed = rootAt(step.epoch);
  if (equalBytes(computed, step.current)) return;
  if (equalBytes(rootAt(step.epoch + 1), step.current)) {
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

function* elementsBefore(table: ElementTable): Generator<TreeElement> {
  for (const element of table) {
    if (element.kind === 'unchanged') yield element;
  }
}

function* elementsAfter(
  hasher: TreeHasher,
  table: ElementTable,
  epoch: number,
): Generator<TreeElement> {
  for (const { kind, label, value } of table) {
    yield { label, value: kind === 'inserted' ? hasher.leafValue(value, epoch) : value };
  }
}
