import { parentValue, type TreeHasher } from './hashing.js';
import { commonPrefixLength, sideAt, truncateLabel } from './label.js';
import type { TreeElement } from './proofs.js';

/**
 * The root hash of the tree over `elements`, which come in label order with none a prefix of
 * another. Only subtrees still waiting for a right sibling are kept: at most one for each bit.
 */
export function rootHashOver(hasher: TreeHasher, elements: Iterable<TreeElement>): Uint8Array {
  const waiting: TreeElement[] = [];
  for (const element of elements) {
    const last = waiting.at(-1);
    // Nothing more can arrive below the point where this element parts from the last one.
    if (last) joinBelow(hasher, waiting, commonPrefixLength(last.label, element.label));
    waiting.push(element);
  }
  joinBelow(hasher, waiting, 0);
  const left = waiting.find(({ label }) => sideAt(label, 0) === 0);
  const right = waiting.find(({ label }) => sideAt(label, 0) === 1);
  return hasher.rootHash(parentValue(hasher, left, right));
}

/** Replaces the last two subtrees by their parent for as long as it lies deeper than `depth`. */
function joinBelow(hasher: TreeHasher, waiting: TreeElement[], depth: number): void {
  while (true) {
    const left = waiting.at(-2);
    const right = waiting.at(-1);
    if (!left || !right) return;
    const parentDepth = commonPrefixLength(left.label, right.label);
    if (parentDepth <= depth) return;
    waiting.splice(-2, 2, {
      label: truncateLabel(left.label, parentDepth),
      value: parentValue(hasher, left, right),
    });
  }
}
