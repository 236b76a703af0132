// The tests' own log hashes with node:crypto, which the stand-ins do not reach.
import { sha256 } from '@noble/hashes/sha2.js';
import { type Hex, toHex } from '@quorate/core';

/** The size of a tree's left half: the largest power of two below its own. */
function leftOf({ length }: readonly string[]): number {
  return 2 ** Math.ceil(Math.log2(length) - 1);
}

function hashOf(leaves: readonly string[]): Uint8Array {
  if (leaves.length <= 1) return sha256(Buffer.from(`\0${leaves}`));
  const left = leftOf(leaves);
  const halves = [hashOf(leaves.slice(0, left)), hashOf(leaves.slice(left))];
  return sha256(Buffer.concat([Buffer.of(1), ...halves]));
}

function pathOf(leaves: readonly string[], oldSize: number, isOldRoot: boolean): Uint8Array[] {
  if (oldSize === leaves.length) return isOldRoot ? [] : [hashOf(leaves)];
  const [left, right] = [leaves.slice(0, leftOf(leaves)), leaves.slice(leftOf(leaves))];
  return oldSize <= left.length
    ? [...pathOf(left, oldSize, isOldRoot), hashOf(right)]
    : [...pathOf(right, oldSize - left.length, false), hashOf(left)];
}

/** A Merkle tree that shows its leaves, so that the invariants need no proof to compare two. */
export class Tree {
  readonly leaves: readonly string[];

  constructor(leaves: readonly string[] = []) {
    this.leaves = leaves;
  }

  get size(): number {
    return this.leaves.length;
  }

  /** For a tree with leaves. */
  get root(): Hex {
    return toHex(hashOf(this.leaves));
  }

  cutTo(size: number): Tree {
    return new Tree(this.leaves.slice(0, size));
  }

  startsWith({ leaves }: Tree): boolean {
    return leaves.every((leaf, index) => leaf === this.leaves[index]);
  }

  proofFrom(oldSize: number): Hex[] {
    if (oldSize === 0 || oldSize >= this.size) return [];
    return pathOf(this.leaves, oldSize, true).map(toHex);
  }
}
