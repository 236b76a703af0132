import { invariant } from '@quorate/core';
import {
  type Branch,
  type Children,
  isPrefix,
  leafLabel,
  type NodeLabel,
  type NodeReader,
  sideAt,
  type TreeNode,
} from '@quorate/core/tree';
import { BoundedCache } from '../bounded-cache.js';
import type { Reader, Row } from '../database/database.js';
import { padded, requireMany } from '../database/rows.js';
import { bufferOf, decodeChildren, decodeNode, encodeChildren, encodeNode } from './node-codec.js';

export const branchPrefix = 'branch/';

/** An epoch makes many keys, and a buffer for each would cost more than the encoding. */
const hashBuffer = Buffer.alloc(32);

export function branchKey({ value }: { value: Uint8Array }): string {
  hashBuffer.set(value);
  return branchPrefix + hashBuffer.toString('base64url');
}

function rootKey(epoch: number): string {
  return `root/${padded(epoch)}`;
}

export function rootRow(epoch: number, root: TreeNode): Row {
  return [rootKey(epoch), encodeNode(root)];
}

export function branchRow(branch: Branch): Row {
  return [branchKey(branch), encodeChildren(branch.children)];
}

export async function readRoots(reader: Reader, epochs: readonly number[]): Promise<TreeNode[]> {
  return (await requireMany(reader, epochs.map(rootKey))).map(decodeNode);
}

export async function readRoot(reader: Reader, epoch: number): Promise<TreeNode> {
  return (await readRoots(reader, [epoch]))[0] as TreeNode;
}

export async function readChildren(
  reader: Reader,
  parents: readonly TreeNode[],
): Promise<Children[]> {
  return (await requireMany(reader, parents.map(branchKey))).map(decodeChildren);
}

/** Branches at hand, for the tree's algorithms, which cannot wait for a database. */
export class LoadedBranches implements NodeReader {
  // A parent holds the very array that keys its branch, so no text key is needed.
  readonly #branches = new Map<Uint8Array, Children>();

  find(parent: TreeNode): Children | undefined {
    return this.#branches.get(parent.value);
  }

  add({ value, children }: Branch): void {
    this.#branches.set(value, children);
  }

  children(parent: TreeNode): Children {
    const children = this.find(parent);
    invariant(children, 'a path is loaded before it is walked');
    return children;
  }
}

/** The first node from `from` down to that leaf label whose branch is not loaded, if there is one. */
function firstUnloaded(
  loaded: LoadedBranches,
  from: TreeNode,
  label: NodeLabel,
): TreeNode | undefined {
  for (
    let node: TreeNode | undefined = from;
    node && !node.commitment && isPrefix(node.label, label);
  ) {
    const children = loaded.find(node);
    if (!children) return node;
    node = children[sideAt(label, node.label.length)];
  }
  return undefined;
}

/** The tree of every epoch. A branch is keyed by its hash, so a cached one is never out of date. */
export class StoredTree {
  /** As Latin-1 text, which takes a quarter of the memory of nodes, and costs the collector less. */
  readonly #cache: BoundedCache<string>;

  constructor(cachedBranchesMax: number) {
    this.#cache = new BoundedCache(cachedBranchesMax);
  }

  get cachedBranches(): number {
    return this.#cache.size;
  }

  /** Adds the paths to these leaf labels to `loaded`, with at most one read for each level. */
  async loadPaths(
    reader: Reader,
    root: TreeNode,
    labels: readonly Uint8Array[],
    loaded: LoadedBranches,
    purpose: 'proving' | 'replacing',
  ): Promise<void> {
    let walks = labels.map((bytes) => ({ label: leafLabel(bytes), node: root }));
    while (walks.length > 0) {
      const wanted = new Set<TreeNode>();
      walks = walks.filter((walk) => {
        const node = firstUnloaded(loaded, walk.node, walk.label);
        if (!node) return false;
        walk.node = node;
        wanted.add(node);
        return true;
      });
      await this.#load(reader, wanted, loaded, purpose === 'proving');
    }
  }

  /** Takes rows of branches. The next epoch starts from them. */
  remember(rows: readonly Row[]): void {
    for (const [key, stored] of rows) this.#cache.set(key, bufferOf(stored).toString('latin1'));
  }

  async #load(
    reader: Reader,
    parents: Iterable<TreeNode>,
    loaded: LoadedBranches,
    isWorthCaching: boolean,
  ): Promise<void> {
    const missing = new Map<string, TreeNode>();
    for (const parent of parents) {
      const key = branchKey(parent);
      const cached = isWorthCaching ? this.#cache.get(key) : this.#cache.peek(key);
      if (cached === undefined) missing.set(key, parent);
      else
        loaded.add({
          value: parent.value,
          children: decodeChildren(Buffer.from(cached, 'latin1')),
        });
    }
    const found = (await requireMany(reader, [...missing.keys()])).values();
    for (const [key, { value }] of missing) {
      const stored = found.next().value as Uint8Array;
      loaded.add({ value, children: decodeChildren(stored) });
      if (isWorthCaching) this.remember([[key, stored]]);
    }
  }
}
