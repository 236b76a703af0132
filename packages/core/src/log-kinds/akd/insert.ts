import { toHex } from '../../bytes.js';
import { invariant, QuorateError } from '../../errors.js';
import { parentValue, type TreeHasher } from './hashing.js';
import {
  commonPrefixLength,
  leafLabel,
  leafLabelBits,
  type NodeLabel,
  rootLabel,
  type Side,
  sideAt,
  truncateLabel,
} from './label.js';
import type { Branch, Children, NodeReader, TreeNode } from './node-store.js';
import { sizeFault } from './proofs.js';

export interface Leaf {
  readonly label: Uint8Array;
  readonly commitment: Uint8Array;
}

/** A new root, and the branches to store before using it. */
export interface TreeUpdate {
  readonly root: TreeNode;
  readonly branches: readonly Branch[];
}

interface Insertion {
  readonly hasher: TreeHasher;
  readonly nodes: NodeReader;
  readonly branches: Branch[];
}

export function emptyTree(hasher: TreeHasher): TreeUpdate {
  const value = hasher.emptyRootValue;
  return {
    root: { label: rootLabel, value, firstEpoch: 0, lastEpoch: 0 },
    branches: [{ value, children: [undefined, undefined] }],
  };
}

/** Rebuilds only the paths to the new leaves. It writes nothing, so a refusal leaves no trace. */
export function insertLeaves(
  hasher: TreeHasher,
  nodes: NodeReader,
  root: TreeNode,
  leaves: readonly Leaf[],
  epoch: number,
): TreeUpdate {
  if (leaves.length === 0) return { root, branches: [] };
  const insertion: Insertion = { hasher, nodes, branches: [] };
  const added = leaves.map((leaf) => leafNode(hasher, leaf, epoch));
  return {
    root: growBranch(insertion, rootLabel, nodes.children(root), added),
    branches: insertion.branches,
  };
}

function leafNode(hasher: TreeHasher, leaf: Leaf, epoch: number): TreeNode {
  // Copied, so that the caller may reuse its buffers.
  const label = leafLabel(new Uint8Array(leaf.label));
  const commitment = new Uint8Array(leaf.commitment);
  const fault = sizeFault({ label, value: commitment });
  if (fault) throw new QuorateError('usage', `Cannot insert the batch: ${fault}.`);
  const value = hasher.leafValue(commitment, epoch);
  return { label, value, commitment, firstEpoch: epoch, lastEpoch: epoch };
}

/** The node at `label` once the `added` leaves have joined its children. */
function growBranch(
  insertion: Insertion,
  label: NodeLabel,
  before: Children,
  added: readonly TreeNode[],
): TreeNode {
  const growSide = (side: Side): TreeNode | undefined => {
    const addedHere = added.filter((leaf) => sideAt(leaf.label, label.length) === side);
    return growSubtree(insertion, before[side], addedHere);
  };
  const children: Children = [growSide(0), growSide(1)];
  const present = children.filter((child) => child !== undefined);
  invariant(present.length > 0, 'a branch that gained leaves has a child');
  const value = parentValue(insertion.hasher, ...children);
  insertion.branches.push({ value, children });
  return {
    label,
    value,
    firstEpoch: Math.min(...present.map((child) => child.firstEpoch)),
    lastEpoch: Math.max(...present.map((child) => child.lastEpoch)),
  };
}

/** The top of the subtree that holds `existing`, if there is one, and the `added` leaves. */
function growSubtree(
  insertion: Insertion,
  existing: TreeNode | undefined,
  added: readonly TreeNode[],
): TreeNode | undefined {
  const [first] = added;
  if (!first) return existing;
  if (!existing && added.length === 1) return first;

  const { label } = existing ?? first;
  const depth = added.reduce(
    (shared, leaf) => Math.min(shared, commonPrefixLength(label, leaf.label)),
    label.length,
  );
  if (depth === leafLabelBits) {
    const where = existing ? 'is already in the set' : 'appears twice in the batch';
    throw new QuorateError(
      'label-present',
      `The label ${toHex(label.bytes)} ${where}. Nothing was inserted; retry without it.`,
    );
  }
  const before = childrenAt(insertion.nodes, existing, depth);
  return growBranch(insertion, truncateLabel(label, depth), before, added);
}

/** What a node at `depth` starts with: it either is `existing` or is a new fork above it. */
function childrenAt(nodes: NodeReader, existing: TreeNode | undefined, depth: number): Children {
  if (!existing) return [undefined, undefined];
  if (existing.label.length === depth) return nodes.children(existing);
  return sideAt(existing.label, depth) === 0 ? [existing, undefined] : [undefined, existing];
}
