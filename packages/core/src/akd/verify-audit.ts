// The plain verifier: the readable reference that the tuned one is tested against.
import { invariant, QuorateError } from '../errors.js';
import { encodedElementBytesMin, forEachElement } from './audit-codec.js';
import { ElementTable, type ProofElement } from './element-table.js';
import { type AkdConfiguration, type TreeHasher, treeHasher } from './hashing.js';
import { isPrefix } from './label.js';
import { malformedProof } from './message-reader.js';
import {
  type AppendOnlyProof,
  type AuditStep,
  type SingleAppendOnlyProof,
  sizeFault,
  type TreeElement,
} from './proofs.js';
import { rootHashOver } from './root-hash.js';
import {
  type AuditCounts,
  checkBlobSize,
  type Findings,
  judgeStep,
  labelFault,
} from './verdict.js';

/** Checks that `blob` proves that the step only added leaves. */
export function verifyAuditProofPlainly(
  configuration: AkdConfiguration,
  step: AuditStep,
  blob: Uint8Array,
): AuditCounts {
  checkBlobSize(blob.length);
  return judgeStep(configuration, step, plainFindings(configuration, blob));
}

export function plainFindings(configuration: AkdConfiguration, blob: Uint8Array): Findings {
  const table = new ElementTable(Math.floor(blob.length / encodedElementBytesMin));
  forEachElement(blob, (kind, element) => table.add(kind, element));
  return findingsIn(configuration, table);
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
    judgeStep(configuration, step, findingsIn(configuration, tabulate(proof)));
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

function findingsIn(configuration: AkdConfiguration, table: ElementTable): Findings {
  const hasher = treeHasher(configuration);
  return {
    counts: table.counts,
    invalidElement() {
      for (const element of table) if (labelFault(element)) return element;
      return undefined;
    },
    overlap() {
      table.sortByLabel();
      return firstOverlap(table);
    },
    rootBefore: () => rootHashOver(hasher, elementsBefore(table)),
    rootAfter: (epoch) => rootHashOver(hasher, elementsAfter(hasher, table, epoch)),
  };
}

/** Once labels are sorted, comparing neighbours is enough. */
function firstOverlap(sorted: ElementTable): [ProofElement, ProofElement] | undefined {
  let before: ProofElement | undefined;
  for (const element of sorted) {
    if (before && isPrefix(before.label, element.label)) return [before, element];
    before = element;
  }
  return undefined;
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
