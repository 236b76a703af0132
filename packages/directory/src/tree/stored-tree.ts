import { invariant } from '@quorate/core';
import {
  type Branch,
  type Children,
  isPrefix,
  leafLabel,
  type NodeLabel,
  type NodeReader,
  type TreeNode,
  type TreeUpdate,
} from '@quorate/core/tree';
import { BoundedCache } from '../bounded-cache.js';
import type { Reader, Row } from '../database/database.js';
import { padded, requireMany } from '../database/rows.js';
import { decodeChildren, decodeNode, encodeChildren, encodeNode } from './node-codec.js';

export const branchPrefix = 'branch/';

export function branchKey({ value }: { value: Uint8Array }): string {
  return branchPrefix + Buffer.from(value).toString('base64url');
}

function rootKey(epoch: number): string {
  return `root/${padded(epoch)}`;
}

export function treeRows(epoch: number, { root, branches }: TreeUpdate): Row[] {
  const rows = branches.map((branch): Row => [branchKey(branch), encodeChildren(branch.children)]);
  return [[rootKey(epoch), encodeNode(root)], ...rows];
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

  has(parent: TreeNode): boolean {
    return this.#branches.has(parent.value);
  }

  add({ value, children }: Branch): void {
    this.#branches.set(value, children);
  }

  children(parent: TreeNode): Children {
    const children = this.#branches.get(parent.value);
    invariant(children, 'a path is loaded before it is walked');
    return children;
  }
}

/** A node, and the leaf labels whose paths lead through it. */
interface Visit {
  node: TreeNode;
  labels: NodeLabel[];
}

function visitsBelow({ labels }: Visit, children: Children): Visit[] {
  const visits: Visit[] = [];
  for (const node of children) {
    if (!node || node.commitment) continue;
    const below = labels.filter((label) => isPrefix(node.label, label));
    if (below.length > 0) visits.push({ node, labels: below });
  }
  return visits;
}

/** The tree of every epoch. A branch is keyed by its hash, so a cached one is never out of date. */
export class StoredTree {
  readonly #cache: BoundedCache<Children>;

  constructor(cachedBranchesMax: number) {
    this.#cache = new BoundedCache(cachedBranchesMax);
  }

  get cachedBranches(): number {
    return this.#cache.size;
  }

  /** Adds the paths to these leaf labels to `loaded`, with one read for each level of the tree. */
  async loadPaths(
    reader: Reader,
    root: TreeNode,
    labels: readonly Uint8Array[],
    loaded: LoadedBranches,
  ): Promise<void> {
    let level: Visit[] = [{ node: root, labels: labels.map(leafLabel) }];
    while (level.length > 0) {
      const parents = level.map(({ node }) => node).filter((node) => !loaded.has(node));
      const found = await this.#cache.getOrMake(parents, branchKey, (missing) =>
        readChildren(reader, missing),
      );
      for (const [index, { value }] of parents.entries()) {
        loaded.add({ value, children: found[index] as Children });
      }
      level = level.flatMap((visit) => visitsBelow(visit, loaded.children(visit.node)));
    }
  }

  /** For the rows of branches that have been written. The next epoch starts from them. */
  remember(branches: readonly Branch[]): void {
    for (const branch of branches) this.#cache.set(branchKey(branch), branch.children);
  }
}
