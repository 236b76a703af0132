// Which documents a mirror holds.
import { epochStatementOf, isPassing, type Ledger, witnessing } from '@quorate/protocol';
import { type Batch, type Checked, isJump } from './batch.js';

/** The documents that sum up the whole ledger. Only a lasting entry changes them. */
export const summaryPaths = ['info', 'quorum', 'namespaces', 'witness'];

export function entryPathsOf({ decisions }: Checked): string[] {
  return decisions.map(({ entry }) => `ledger/${entry.height}`);
}

/** The attestations and commits of these epochs. */
export function epochPathsOf({ decisions }: Checked): string[] {
  return decisions.flatMap(({ entry }) => {
    const attested = epochStatementOf(entry);
    if (!attested) return [];
    return ['audits', 'commits'].map(
      (part) => `namespaces/${attested.namespace}/${part}/${attested.epoch}`,
    );
  });
}

function namespacesIn({ decisions }: Checked): string[] {
  const names = decisions.flatMap(({ entry: { request } }) => {
    if (request.type === 'epoch') return request.namespace;
    const action = request.type === 'change' ? request.change.action : undefined;
    return action && 'name' in action && !witnessing.isWitnessAction(action) ? action.name : [];
  });
  return [...new Set(names)];
}

/** Each has a document only where the namespace's latest epoch is among the decisions. */
export function lastEpochPathsOf(checked: Checked): string[] {
  return namespacesIn(checked).map((name) => `namespaces/${name}/last-verified-epoch`);
}

/** The summaries that a batch changes. A path without a document is passed over. */
export function changedPathsOf(batch: Batch): string[] {
  const pathOf = (name: string): string => `namespaces/${name}`;
  if (isJump(batch)) {
    const { namespaces, removedNamespaces = [] } = batch.ledger;
    const names = [...namespaces, ...removedNamespaces].map(({ name }) => name);
    return [...summaryPaths, ...names.map(pathOf)];
  }
  if (batch.decisions.every(({ entry }) => isPassing(entry))) return [];
  return [...summaryPaths, ...namespacesIn(batch).map(pathOf), ...lastEpochPathsOf(batch)];
}

export function checkpointPathOf(originHash: string): string {
  return `${originHash}/checkpoint`;
}

/** Of every log, whether or not it has a checkpoint yet. */
export function originHashesOf(ledger: Ledger): string[] {
  const length = witnessing.summaryOf(ledger)?.logs ?? 0;
  return Array.from({ length }, (_, index) => witnessing.logSummaryAt(ledger, index)).flatMap(
    (log) => log?.originHash ?? [],
  );
}

export function checkpointPathsOf(batch: Batch): string[] {
  if (isJump(batch)) return originHashesOf(batch.ledger).map(checkpointPathOf);
  const originHashes = batch.decisions.flatMap(({ entry: { request } }) =>
    request.type === 'checkpoint' ? witnessing.originHashIn(request) : [],
  );
  return [...new Set(originHashes)].map(checkpointPathOf);
}

/** It ends only when all the work that it began has, or a late write could land on a newer one. */
export async function inGroups<T>(items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const size = 16;
  for (let first = 0; first < items.length; first += size) {
    const outcomes = await Promise.allSettled(items.slice(first, first + size).map(work));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }
}
