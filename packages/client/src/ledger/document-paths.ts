// Which documents a mirror holds.
import { epochStatementOf } from '@quorate/protocol';
import type { Batch } from './replay.js';

/** The attestations and commits of a batch's epochs. */
export function epochPathsOf({ decisions }: Batch): string[] {
  return decisions.flatMap(({ entry }) => {
    const attested = epochStatementOf(entry);
    if (!attested) return [];
    return ['audits', 'commits'].map(
      (part) => `namespaces/${attested.namespace}/${part}/${attested.epoch}`,
    );
  });
}

/** What a batch changes. A path without a document, as for a log with no epoch yet, is passed over. */
export function changedPathsOf({ decisions }: Batch): string[] {
  const names = decisions.flatMap(({ entry: { request } }) => {
    if (request.type === 'epoch') return request.namespace;
    return request.type === 'change' && 'name' in request.change.action
      ? request.change.action.name
      : [];
  });
  const inNamespaces = [...new Set(names)].flatMap((name) => [
    `namespaces/${name}`,
    `namespaces/${name}/last-verified-epoch`,
  ]);
  return ['info', 'quorum', 'namespaces', ...inNamespaces];
}

export async function inGroups<T>(items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const size = 16;
  for (let first = 0; first < items.length; first += size) {
    await Promise.all(items.slice(first, first + size).map(work));
  }
}
