import { toHex } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { TreeHasher } from './hashing.js';
import { isPrefix, labelBytes, leafLabel, type NodeLabel, sideAt } from './label.js';
import type { NodeReader, TreeNode } from './node-store.js';
import type {
  MembershipProof,
  NonMembershipProof,
  SiblingProof,
  SingleAppendOnlyProof,
  TreeElement,
} from './proofs.js';

export function proveMembership(
  hasher: TreeHasher,
  nodes: NodeReader,
  root: TreeNode,
  label: Uint8Array,
): MembershipProof {
  const { node, path } = descend(hasher, nodes, root, label);
  if (!node.commitment) {
    throw new QuorateError(
      'label-absent',
      `The label ${toHex(label)} is not in the set. Ask for a non-membership proof instead.`,
    );
  }
  return { ...copyElement(node), path };
}

export function proveNonMembership(
  hasher: TreeHasher,
  nodes: NodeReader,
  root: TreeNode,
  label: Uint8Array,
): NonMembershipProof {
  const { node, path } = descend(hasher, nodes, root, label);
  if (node.commitment) {
    throw new QuorateError(
      'label-present',
      `The label ${toHex(label)} is in the set. Ask for a membership proof instead.`,
    );
  }
  const [left, right] = nodes.children(node);
  return {
    label: copyLabel(leafLabel(label)),
    longestPrefix: copyLabel(node.label),
    children: [copyElement(left ?? hasher.none), copyElement(right ?? hasher.none)],
    prefixMembership: { ...copyElement(node), path },
  };
}

/**
 * Proves the step that ends at `epoch`, from the root of that epoch or any later one. A later root
 * gives a longer proof, because subtrees that have grown since must be shown in pieces.
 */
export function proveStep(nodes: NodeReader, root: TreeNode, epoch: number): SingleAppendOnlyProof {
  const inserted: TreeElement[] = [];
  const unchanged: TreeElement[] = [];
  const visit = (node: TreeNode | undefined): void => {
    if (!node || node.firstEpoch > epoch) return;
    if (node.lastEpoch < epoch) unchanged.push(copyElement(node));
    else if (!node.commitment) nodes.children(node).forEach(visit);
    else inserted.push(copyElement({ label: node.label, value: node.commitment }));
  };
  // The root is never an element, so a tree that has not grown gives an empty proof.
  if (root.lastEpoch >= epoch) visit(root);
  return { inserted, unchanged };
}

/** Walks to the deepest node whose label is a prefix of the leaf label `bytes`. */
function descend(
  hasher: TreeHasher,
  nodes: NodeReader,
  root: TreeNode,
  bytes: Uint8Array,
): { node: TreeNode; path: SiblingProof[] } {
  if (bytes.length !== labelBytes) {
    throw new QuorateError('usage', `A label must have ${labelBytes} bytes, not ${bytes.length}.`);
  }
  const target = leafLabel(bytes);
  const path: SiblingProof[] = [];
  let node = root;
  while (!node.commitment) {
    const children = nodes.children(node);
    const side = sideAt(target, node.label.length);
    const child = children[side];
    if (!child || !isPrefix(child.label, target)) break;
    const sibling = copyElement(children[1 - side] ?? hasher.none);
    path.push({ parent: copyLabel(node.label), sibling, side });
    node = child;
  }
  return { node, path };
}

/** Proofs share no bytes with the tree, so altering one cannot damage it. */
function copyElement({ label, value }: TreeElement): TreeElement {
  return { label: copyLabel(label), value: new Uint8Array(value) };
}

function copyLabel({ bytes, length }: NodeLabel): NodeLabel {
  return { bytes: new Uint8Array(bytes), length };
}
