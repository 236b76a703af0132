// Inserts an epoch's leaves in the order of their labels, a few at a time. A branch that no later
// leaf can reach is encoded at once and forgotten, which saves most of the memory and half the time.
import { setImmediate } from 'node:timers/promises';
import { encodeAuditProof } from '@quorate/core/akd';
import {
  insertLeaves,
  isPrefix,
  type Leaf,
  leafLabel,
  type TreeElement,
  type TreeNode,
} from '@quorate/core/tree';
import { batchesOf } from '../batches.js';
import type { Reader, Row } from '../database/database.js';
import type { TreeParts } from './parts.js';
import { branchRow, LoadedBranches } from './stored-tree.js';

export interface Grown {
  root: TreeNode;
  /** Those that were not written ahead. */
  branches: Row[];
  /** The audit proof. */
  blob: Uint8Array;
}

/** Where branches come from and go to. */
export interface BranchStore {
  reader: Reader;
  /** Takes finished branches while later ones are worked out. No root leads to them yet. */
  writeAhead(branches: Row[]): Promise<void>;
}

const branchesPerWrite = 5000;

/** Lookups are answered between two turns. */
const leavesPerTurn = 250;

function byLabel({ label: left }: Leaf, { label: right }: Leaf): number {
  for (let index = 0; index < left.length; index++) {
    const difference = (left[index] ?? 0) - (right[index] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

/** What an epoch has finished so far. */
class Finished {
  readonly branches: Row[] = [];
  readonly #epoch: number;
  readonly #inserted: Uint8Array[] = [];
  readonly #unchanged: Uint8Array[] = [];

  constructor(epoch: number) {
    this.#epoch = epoch;
  }

  /** The pieces of a list in protobuf make the whole list when they are joined. */
  get blob(): Uint8Array {
    return Buffer.concat([...this.#inserted, ...this.#unchanged]);
  }

  /** Takes the branches of the last turn. Returns those above the `next` leaf, which it will replace. */
  take(root: TreeNode, loaded: LoadedBranches, next: Leaf | undefined): LoadedBranches {
    const nextLabel = next && leafLabel(next.label);
    const unfinished = new LoadedBranches();
    const inserted: TreeElement[] = [];
    const unchanged: TreeElement[] = [];
    const visit = (node: TreeNode): void => {
      // One of this epoch that is not loaded was finished in an earlier turn.
      const children = node.lastEpoch === this.#epoch && !node.commitment && loaded.find(node);
      if (!children) return;
      const isFinished = !nextLabel || !isPrefix(node.label, nextLabel);
      for (const child of children) {
        if (!child) continue;
        visit(child);
        if (!isFinished) continue;
        if (child.lastEpoch < this.#epoch) unchanged.push(child);
        else if (child.commitment) inserted.push({ label: child.label, value: child.commitment });
      }
      if (isFinished) this.branches.push(branchRow({ value: node.value, children }));
      else unfinished.add({ value: node.value, children });
    };
    visit(root);
    this.#inserted.push(encodeAuditProof({ inserted, unchanged: [] }));
    this.#unchanged.push(encodeAuditProof({ inserted: [], unchanged }));
    return unfinished;
  }
}

export async function growTree(
  { hasher, tree }: Pick<TreeParts, 'hasher' | 'tree'>,
  { reader, writeAhead }: BranchStore,
  before: TreeNode,
  leaves: readonly Leaf[],
  epoch: number,
): Promise<Grown> {
  const turns = [...batchesOf(leaves.toSorted(byLabel), leavesPerTurn)];
  const finished = new Finished(epoch);
  let loaded = new LoadedBranches();
  let root = before;
  let writing: Promise<void> | undefined;
  for (const [index, turn] of turns.entries()) {
    await tree.loadPaths(
      reader,
      root,
      turn.map(({ label }) => label),
      loaded,
      'replacing',
    );
    const update = insertLeaves(hasher, loaded, root, turn, epoch);
    for (const branch of update.branches) loaded.add(branch);
    root = update.root;
    loaded = finished.take(root, loaded, turns[index + 1]?.[0]);
    if (!writing && finished.branches.length >= branchesPerWrite) {
      writing = writeAhead(finished.branches.splice(0));
      // A write that failed stays, and is thrown below.
      writing.then(
        () => {
          writing = undefined;
        },
        () => undefined,
      );
    }
    await setImmediate();
  }
  await writing;
  return { root, branches: finished.branches, blob: finished.blob };
}
