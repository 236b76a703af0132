// Works out the next epoch from a batch of names and values. It writes nothing.
import { setImmediate } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import { encodeAuditProof } from '@quorate/core/akd';
import { equalBytes } from '@quorate/core/bytes';
import {
  type Branch,
  insertLeaves,
  type Leaf,
  type NodeReader,
  proveStep,
  type TreeNode,
  type TreeUpdate,
} from '@quorate/core/tree';
import { batchesOf } from '../batches.js';
import type { Reader, Row } from '../database/database.js';
import { hexOf } from '../database/rows.js';
import type { Slot } from '../labels/label-job.js';
import { directoryLimits } from '../limits.js';
import type { TreeParts } from './parts.js';
import { LoadedBranches, readRoot } from './stored-tree.js';
import { latestVersions, versionRows } from './versions.js';

export interface Entry {
  readonly name: Uint8Array;
  readonly value: Uint8Array;
}

export interface PlannedEpoch {
  update: TreeUpdate;
  blob: Uint8Array;
  versions: Row[];
}

/** A fresh leaf has a value, and a stale one has none. */
type NewLeaf = Slot & { value?: Uint8Array };

/** Lookups are answered between two turns. */
const leavesPerTurn = 1000;

function checkSize(what: string, size: number, max: number): void {
  if (size > max) throw new QuorateError('limit-exceeded', `${what}: ${size} is over ${max}.`);
}

function checkBatch(entries: readonly Entry[]): void {
  checkSize('Entries in a batch', entries.length, directoryLimits.batchEntriesMax);
  const seen = new Set<string>();
  for (const [index, { name, value }] of entries.entries()) {
    checkSize('Bytes in a name', name.length, directoryLimits.entryNameBytesMax);
    checkSize('Bytes in a value', value.length, directoryLimits.valueBytesMax);
    if (seen.add(hexOf(name)).size === index + 1) continue;
    throw new QuorateError(
      'name-repeated',
      `Entry ${index + 1} of the batch repeats an earlier name. Nothing was published.`,
    );
  }
}

async function newLeavesFor(reader: Reader, entries: readonly Entry[]): Promise<NewLeaf[]> {
  const latest = await latestVersions(
    reader,
    entries.map(({ name }) => name),
  );
  return entries.flatMap(({ name, value }, index): NewLeaf[] => {
    const last = latest[index];
    if (!last) return [{ name, freshness: 'fresh', version: 1, value }];
    if (equalBytes(last.value, value)) return [];
    return [
      { name, freshness: 'stale', version: last.version },
      { name, freshness: 'fresh', version: last.version + 1, value },
    ];
  });
}

/** The branches of this epoch below `root`, the deepest first. */
function branchesMadeIn(epoch: number, root: TreeNode, nodes: NodeReader): Branch[] {
  const branches: Branch[] = [];
  const parents = root.lastEpoch === epoch ? [root] : [];
  for (const parent of parents) {
    const children = nodes.children(parent);
    branches.push({ value: parent.value, children });
    for (const child of children) {
      if (child?.lastEpoch === epoch && !child.commitment) parents.push(child);
    }
  }
  return branches.reverse();
}

export async function planEpoch(
  { hasher, labeler, tree }: TreeParts,
  reader: Reader,
  entries: readonly Entry[],
  epoch: number,
): Promise<PlannedEpoch> {
  checkBatch(entries);
  const newLeaves = await newLeavesFor(reader, entries);
  const labels = await labeler.labels(newLeaves);
  // In order of their labels, so that one turn hardly touches the branches that another has made.
  const placed = newLeaves
    .map((leaf, index) => ({ leaf, label: labels[index] as Uint8Array }))
    .sort(({ label: left }, { label: right }) => (left[0] ?? 0) - (right[0] ?? 0));

  const { maker } = labeler;
  const loaded = new LoadedBranches();
  const versions: Row[] = [];
  let root = await readRoot(reader, epoch - 1);
  for (const turn of batchesOf(placed, leavesPerTurn)) {
    const leaves = turn.map(({ label, leaf: { name, version, value } }): Leaf => {
      if (!value) return { label, commitment: maker.staleCommitment() };
      versions.push(...versionRows(name, { version, epoch, value }));
      return { label, commitment: maker.freshCommitment(label, version, value) };
    });
    await tree.loadPaths(
      reader,
      root,
      leaves.map(({ label }) => label),
      loaded,
    );
    const update = insertLeaves(hasher, loaded, root, leaves, epoch);
    for (const branch of update.branches) loaded.add(branch);
    root = update.root;
    await setImmediate();
  }
  const blob = encodeAuditProof(proveStep(loaded, root, epoch));
  return { update: { root, branches: branchesMadeIn(epoch, root, loaded) }, blob, versions };
}
