import { type Hex, toHex } from '../../bytes.js';
import { invariant } from '../../errors.js';
import type { TreeElement } from './proofs.js';

/** A node as its parent records it. Nodes never change: an insertion makes new ones. */
export interface TreeNode extends TreeElement {
  /** The epochs of the oldest and the newest leaf at or below this node. */
  readonly firstEpoch: number;
  readonly lastEpoch: number;
  /** Present on leaves only. */
  readonly commitment?: Uint8Array;
}

/** Left and right. Only the root may lack either. */
export type Children = readonly [TreeNode | undefined, TreeNode | undefined];

/** The unit of storage. The parent's value is a hash of the children, so it serves as their key. */
export interface Branch {
  readonly value: Uint8Array;
  readonly children: Children;
}

/** All that the tree algorithms need from storage. They return their writes to the caller. */
export interface NodeReader {
  /** `parent` is a root or an interior node, of any epoch. */
  children(parent: TreeNode): Children;
}

export class MemoryNodeStore implements NodeReader {
  readonly #branches = new Map<Hex, Children>();

  children(parent: TreeNode): Children {
    const children = this.#branches.get(toHex(parent.value));
    invariant(children, 'the children of every interior node are stored');
    return children;
  }

  write(branches: readonly Branch[]): void {
    for (const { value, children } of branches) this.#branches.set(toHex(value), children);
  }
}
