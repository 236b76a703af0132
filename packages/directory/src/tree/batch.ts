// Works out the next epoch from a batch of names and values. It writes nothing that an answer could reach.
import { QuorateError } from '@quorate/core';
import { equalBytes } from '@quorate/core/bytes';
import type { Leaf } from '@quorate/core/tree';
import { batchesOf } from '../batches.js';
import type { Reader, Row } from '../database/database.js';
import { hexOf } from '../database/rows.js';
import type { Slot } from '../labels/label-job.js';
import { directoryLimits } from '../limits.js';
import { type BranchStore, type Grown, growTree } from './growth.js';
import type { TreeParts } from './parts.js';
import { readRoot } from './stored-tree.js';
import { latestVersions, versionRows } from './versions.js';

export interface Entry {
  readonly name: Uint8Array;
  readonly value: Uint8Array;
}

export interface PlannedEpoch extends Grown {
  versions: Row[];
}

/** A fresh leaf has a value, and a stale one has none. */
type NewLeaf = Slot & { value?: Uint8Array };

/** Two parts are under way at a time, so that the threads go on while this one reads and hashes. */
const entriesPerPart = 500;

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

export async function planEpoch(
  parts: TreeParts,
  reader: Reader,
  branches: BranchStore,
  entries: readonly Entry[],
  epoch: number,
): Promise<PlannedEpoch> {
  checkBatch(entries);
  const { labeler } = parts;
  const leaves: Leaf[] = [];
  const versions: Row[] = [];
  const unstarted = batchesOf(entries, entriesPerPart);
  const takeParts = async (): Promise<void> => {
    for (const part of unstarted) {
      const newLeaves = await newLeavesFor(reader, part);
      const labels = await labeler.labels(newLeaves);
      for (const [index, { name, version, value }] of newLeaves.entries()) {
        const label = labels[index] as Uint8Array;
        const commitment = value
          ? labeler.maker.freshCommitment(label, version, value)
          : labeler.maker.staleCommitment();
        leaves.push({ label, commitment });
        if (value) versions.push(...versionRows(name, { version, epoch, value }));
      }
    }
  };
  await Promise.all([takeParts(), takeParts()]);
  const before = await readRoot(reader, epoch - 1);
  return { ...(await growTree(parts, branches, before, leaves, epoch)), versions };
}
