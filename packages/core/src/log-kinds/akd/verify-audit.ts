// The plain verifier: the readable reference that the tuned one is tested against.
import { encodedElementBytesMin, forEachElement } from './audit-codec.js';
import { ElementTable, type ProofElement } from './element-table.js';
import { type AkdConfiguration, type TreeHasher, treeHasher } from './hashing.js';
import { isPrefix } from './label.js';
import type { TreeElement } from './proofs.js';
import { rootHashOver } from './root-hash.js';
import { type Findings, labelFault } from './verdict.js';

export function plainFindings(configuration: AkdConfiguration, blob: Uint8Array): Findings {
  const table = new ElementTable(Math.floor(blob.length / encodedElementBytesMin));
  forEachElement(blob, (kind, element) => table.add(kind, element));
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
