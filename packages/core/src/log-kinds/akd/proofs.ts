import { labelBytes, leafLabelBits, type NodeLabel, type Side } from './label.js';

export const hashBytes = 32;

/** A node of the tree as proofs show it; akd's `AzksElement`. */
export interface TreeElement {
  readonly label: NodeLabel;
  readonly value: Uint8Array;
}

/** What an audit blob claims: `epoch` took the tree from root hash `previous` to `current`. */
export interface AuditStep {
  epoch: number;
  previous: Uint8Array;
  current: Uint8Array;
}

/** A step with its proof, as a log publishes them. */
export interface AuditBlob {
  step: AuditStep;
  blob: Uint8Array;
}

export interface SingleAppendOnlyProof {
  /** New leaves. Their values are commitments, not yet stamped with the epoch. */
  readonly inserted: readonly TreeElement[];
  /** Whole subtrees that the step leaves alone, with their final values. */
  readonly unchanged: readonly TreeElement[];
}

export interface SiblingProof {
  readonly parent: NodeLabel;
  readonly sibling: TreeElement;
  /** The side of the path's own node; the sibling is on the other. */
  readonly side: Side;
}

export interface MembershipProof extends TreeElement {
  /** Root end first. */
  readonly path: readonly SiblingProof[];
}

export interface NonMembershipProof {
  readonly label: NodeLabel;
  /** The deepest node whose label is a prefix of the absent one. */
  readonly longestPrefix: NodeLabel;
  readonly children: readonly [TreeElement, TreeElement];
  readonly prefixMembership: MembershipProof;
}

/** Says which size is out of range, if any is. Hash inputs are only unambiguous at fixed sizes. */
export function sizeFault({ label, value }: TreeElement): string | undefined {
  if (label.bytes.length !== labelBytes) {
    return `a label takes ${label.bytes.length} bytes, not ${labelBytes}`;
  }
  if (!Number.isInteger(label.length) || label.length < 0 || label.length > leafLabelBits) {
    return `a label has ${label.length} bits, outside 0 to ${leafLabelBits}`;
  }
  if (value.length !== hashBytes) return `a value has ${value.length} bytes, not ${hashBytes}`;
  return undefined;
}
