import type { Branch, Children, NodeReader, TreeNode, TreeUpdate } from '@quorate/core/tree';
import { BoundedCache } from './bounded-cache.js';
import { type Database, padded, type Write } from './database.js';
import { decodeChildren, decodeNode, encodeChildren, encodeNode } from './node-codec.js';

function branchKey(value: Uint8Array): string {
  return `branch/${Buffer.from(value).toString('base64url')}`;
}

function rootKey(epoch: number): string {
  return `root/${padded(epoch)}`;
}

/** The tree of every epoch. Branches are never overwritten, so old roots stay provable. */
export class StoredTree implements NodeReader {
  readonly #database: Database;
  readonly #cache: BoundedCache<Children>;

  constructor(database: Database, cachedBranchesMax: number) {
    this.#database = database;
    this.#cache = new BoundedCache(cachedBranchesMax);
  }

  static *writesFor(epoch: number, { root, branches }: TreeUpdate): Iterable<Write> {
    yield [rootKey(epoch), encodeNode(root)];
    for (const { value, children } of branches) yield [branchKey(value), encodeChildren(children)];
  }

  get cachedBranches(): number {
    return this.#cache.size;
  }

  root(epoch: number): TreeNode {
    return decodeNode(this.#database.require(rootKey(epoch)));
  }

  children(parent: TreeNode): Children {
    const key = branchKey(parent.value);
    return this.#cache.getOrMake(key, () => decodeChildren(this.#database.require(key)));
  }

  /** For branches that have been written. The next epoch starts from them. */
  remember(branches: readonly Branch[]): void {
    for (const { value, children } of branches) this.#cache.set(branchKey(value), children);
  }
}
