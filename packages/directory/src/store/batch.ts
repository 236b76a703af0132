// Works out the next epoch from a batch of names and values. It writes nothing.
import { setImmediate } from 'node:timers/promises';
import { QuorateError, toHex } from '@quorate/core';
import { encodeAuditProof } from '@quorate/core/akd';
import { equalBytes } from '@quorate/core/bytes';
import {
  insertLeaves,
  type Leaf,
  type NodeReader,
  proveStep,
  type TreeUpdate,
} from '@quorate/core/tree';
import { directoryLimits } from '../limits.js';
import type { Write } from './database.js';
import type { StoreParts } from './prover.js';
import { Versions } from './versions.js';

export interface Entry {
  readonly name: Uint8Array;
  readonly value: Uint8Array;
}

export interface PlannedEpoch {
  update: TreeUpdate;
  blob: Uint8Array;
  versionWrites: Write[];
}

/** Labels take milliseconds each, and lookups are to be answered meanwhile. */
const entriesPerTurn = 16;

function checkSize(what: string, size: number, max: number): void {
  if (size > max) throw new QuorateError('limit-exceeded', `${what}: ${size} is over ${max}.`);
}

function checkBatch(entries: readonly Entry[]): void {
  checkSize('Entries in a batch', entries.length, directoryLimits.batchEntriesMax);
  const seen = new Set<string>();
  for (const [index, { name, value }] of entries.entries()) {
    checkSize('Bytes in a name', name.length, directoryLimits.entryNameBytesMax);
    checkSize('Bytes in a value', value.length, directoryLimits.valueBytesMax);
    if (seen.add(toHex(name)).size === index + 1) continue;
    throw new QuorateError(
      'name-repeated',
      `Entry ${index + 1} of the batch repeats an earlier name. Nothing was published.`,
    );
  }
}

function readerWith({ branches }: TreeUpdate, stored: NodeReader): NodeReader {
  // A parent holds the very array that keys its new branch, so no text key is needed.
  const added = new Map(branches.map(({ value, children }) => [value, children]));
  return { children: (parent) => added.get(parent.value) ?? stored.children(parent) };
}

export async function planEpoch(
  { hasher, leaves: maker, tree, versions }: StoreParts,
  entries: readonly Entry[],
  epoch: number,
): Promise<PlannedEpoch> {
  checkBatch(entries);
  const leaves: Leaf[] = [];
  const versionWrites: Write[] = [];
  for (const [index, { name, value }] of entries.entries()) {
    if (index % entriesPerTurn === 0) await setImmediate();
    const [latest] = versions.of(name, epoch - 1);
    if (latest && equalBytes(latest.value, value)) continue;
    if (latest) {
      const label = maker.label(name, 'stale', latest.version);
      leaves.push({ label, commitment: maker.staleCommitment() });
    }
    const version = (latest?.version ?? 0) + 1;
    const label = maker.label(name, 'fresh', version);
    leaves.push({ label, commitment: maker.freshCommitment(label, version, value) });
    versionWrites.push(...Versions.writesFor(name, { version, epoch, value }));
  }
  const update = insertLeaves(hasher, tree, tree.root(epoch - 1), leaves, epoch);
  const blob = encodeAuditProof(proveStep(readerWith(update, tree), update.root, epoch));
  return { update, blob, versionWrites };
}
