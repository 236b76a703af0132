import { equalBytes } from '../../bytes.js';
import { type AkdConfiguration, parentValue, type TreeHasher, treeHasher } from './hashing.js';
import { check, invalidProof } from './invalid-proof.js';
import {
  equalLabels,
  isPrefix,
  labelBytes,
  leafLabel,
  type NodeLabel,
  rootLabel,
  type Side,
  sideAt,
} from './label.js';
import {
  type MembershipProof,
  type NonMembershipProof,
  sizeFault,
  type TreeElement,
} from './proofs.js';

/**
 * Checks that the tree has a leaf at `label` whose value is `proof.value`. To learn what the leaf
 * commits to, compare that with `leafValue`.
 */
export function verifyMembership(
  configuration: AkdConfiguration,
  rootHash: Uint8Array,
  label: Uint8Array,
  proof: MembershipProof,
): void {
  checkSubject(label, proof.label);
  checkPath(treeHasher(configuration), rootHash, proof);
}

/** Checks that the tree has no leaf at `label`. */
export function verifyNonMembership(
  configuration: AkdConfiguration,
  rootHash: Uint8Array,
  label: Uint8Array,
  proof: NonMembershipProof,
): void {
  const hasher = treeHasher(configuration);
  const prefix = proof.prefixMembership;
  checkSubject(label, proof.label);
  checkPath(hasher, rootHash, prefix);
  check(equalLabels(proof.longestPrefix, prefix.label), 'its path leads to another prefix');
  check(isPrefix(prefix.label, proof.label), 'its prefix is not a prefix of the label');

  const [left, right] = ([0, 1] as const).map((side) => {
    const child = proof.children[side];
    checkSizes(child);
    if (prefix.label.length === 0 && isNone(hasher, child)) return undefined;
    checkChild(prefix.label, child.label, side);
    // Asking only that no child equals the label would let any ancestor "prove" a leaf absent.
    check(!isPrefix(child.label, proof.label), 'the label may lie under a child of its prefix');
    return child;
  });
  check(
    equalBytes(parentValue(hasher, left, right), prefix.value),
    'the children do not belong to its prefix',
  );
}

function checkSubject(label: Uint8Array, proven: NodeLabel): void {
  check(label.length === labelBytes, `a leaf's label must have ${labelBytes} bytes`);
  check(equalLabels(leafLabel(label), proven), 'it is about another label');
}

function checkPath(hasher: TreeHasher, rootHash: Uint8Array, proof: MembershipProof): void {
  let node: TreeElement = proof;
  checkSizes(node);
  for (const { parent, sibling, side } of proof.path.toReversed()) {
    checkSizes(sibling);
    checkChild(parent, node.label, side);
    const value =
      side === 0 ? parentValue(hasher, node, sibling) : parentValue(hasher, sibling, node);
    node = { label: parent, value };
    checkSizes(node);
  }
  // Every other label is hashed into its parent; the topmost is not, so it is checked by name.
  check(equalLabels(node.label, rootLabel), 'its path does not start at the root');
  check(equalBytes(hasher.rootHash(node.value), rootHash), 'it leads to another root hash');
}

function checkChild(parent: NodeLabel, child: NodeLabel, side: Side): void {
  const hangsBelow = child.length > parent.length && isPrefix(parent, child);
  check(hangsBelow && sideAt(child, parent.length) === side, 'a node is not below its parent');
}

function isNone({ none }: TreeHasher, element: TreeElement): boolean {
  return equalLabels(element.label, none.label) && equalBytes(element.value, none.value);
}

function checkSizes(element: TreeElement): void {
  const fault = sizeFault(element);
  if (fault) throw invalidProof(fault);
}
