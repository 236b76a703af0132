// Everything that a node shows to anyone, by path. HTTP, the wss port and the mirror all serve this.
import { QuorateError } from '@quorate/core';
import { quorumJsonOf } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Archive,
  type Decision,
  epochIndexKey,
  findHistory,
  type History,
  type Ledger,
  type Lineage,
  rulesVersionOf,
} from '@quorate/protocol';
import type { EvidenceSummary } from '@quorate/protocol/evidence';
import { auditOf, infoOf, lastVerifiedOf, namespaceInfoOf } from './plexi-api.js';

export interface PublicState {
  archive: Archive;
  lineage: Lineage;
  evidenceStore: { summaries: EvidenceSummary[]; fileOf(name: string): string | undefined };
  /** As it stands on disk. */
  ledger(): Ledger;
  /** Entries that the ledger once held may be missing. */
  isIncomplete?(): boolean;
}

/** A lasting document never changes, and may be cached for ever. */
export type PublicDocument = ({ json: unknown } | { file: string }) & { isLasting: boolean };

export const lastingCacheControl = 'public, max-age=31536000, immutable';

export function contentTypeOf(path: string): string {
  return /(^|[\\/])evidence[\\/]\w+\.proof$/.test(path)
    ? 'application/octet-stream'
    : 'application/json';
}

function numberIn(text: string | null | undefined): number | undefined {
  const isNumber = /^(0|[1-9]\d*)$/.test(text ?? '') && Number.isSafeInteger(Number(text));
  return isNumber ? Number(text) : undefined;
}

function changing(json: unknown): PublicDocument | undefined {
  return json === undefined ? undefined : { json, isLasting: false };
}

function lasting(json: unknown): PublicDocument | undefined {
  return json === undefined ? undefined : { json, isLasting: true };
}

/** From `from` to `to`, both included. `next` says where to go on if the answer was cut short. */
function range<T>(
  query: URLSearchParams,
  bounds: { first: number; last: number },
  read: (at: number) => T | undefined,
): { items: T[]; next: number | null } | undefined {
  const from = query.has('from') ? numberIn(query.get('from')) : bounds.first;
  const to = query.has('to') ? numberIn(query.get('to')) : bounds.last;
  if (from === undefined || to === undefined) return undefined;
  const first = Math.max(from, bounds.first);
  const last = Math.min(to, bounds.last);
  const end = Math.min(last, first + hostLimits.rangeMax - 1);
  const items: T[] = [];
  for (let at = first; at <= end; at++) {
    const item = read(at);
    if (item !== undefined) items.push(item);
  }
  return { items, next: end < last ? end + 1 : null };
}

function inNamespace(
  { archive, ledger }: PublicState,
  namespace: History,
  [part, argument, ...surplus]: string[],
  query: URLSearchParams,
): PublicDocument | undefined {
  const { name, root, latest } = namespace;
  const audit = (epoch: number): unknown => auditOf(archive, ledger(), namespace, epoch);
  if (part === undefined) return changing(namespaceInfoOf(namespace));
  if (argument === undefined) {
    if (part === 'last-verified-epoch') return changing(lastVerifiedOf(archive, namespace));
    const found =
      part === 'audits' && range(query, { first: root.epoch, last: latest.epoch }, audit);
    return found ? changing({ audits: found.items, next: found.next }) : undefined;
  }
  const epoch = numberIn(argument);
  if (epoch === undefined || epoch > latest.epoch || surplus.length > 0) return undefined;
  if (part === 'audits') return lasting(audit(epoch));
  return part === 'commits' ? lasting(archive.decisionFor(epochIndexKey(name, epoch))) : undefined;
}

function inLedger(
  { archive, ledger }: PublicState,
  part: string,
  query: URLSearchParams,
): PublicDocument | undefined {
  const { quorum, height, head } = ledger();
  const decisionAt = (at: number): Decision | undefined =>
    at <= height ? archive.decisionAt(at) : undefined;
  if (part === 'head') return changing({ quorum, height, head });
  if (part !== 'range') return lasting(decisionAt(numberIn(part) ?? 0));
  const found = range(query, { first: 1, last: height }, decisionAt);
  return found && changing({ decisions: found.items, next: found.next });
}

/** Such a ledger would call signed epochs unknown, and old heads the latest (rule 10). */
export function checkIsComplete({ isIncomplete }: PublicState): void {
  if (!isIncomplete?.()) return;
  throw new QuorateError(
    'busy',
    'This node has yet to fetch its ledger again. Ask another member.',
  );
}

/**
 * The first release asks for just this before it reads a ledger, whose newer entries it would call
 * malformed. A quorum that was founded under newer rules has stopped it with its quorum file.
 */
function turnAwayFirstRelease({ ledger, lineage }: PublicState, target: string): void {
  const rules = rulesVersionOf(ledger());
  if (target !== 'ledger/range?to=0' || rules === 1 || rulesVersionOf(lineage.genesis) > 1) return;
  throw new QuorateError(
    'version-unsupported',
    `The ledger's rules are version ${rules}. Upgrade Quorate to read it.`,
  );
}

/** `target` is a path without the leading slash, and perhaps a query. */
export function publicDocument(state: PublicState, target: string): PublicDocument | undefined {
  turnAwayFirstRelease(state, target);
  const document = documentAt(state, target);
  if (!document?.isLasting) checkIsComplete(state);
  return document;
}

function documentAt(state: PublicState, target: string): PublicDocument | undefined {
  const [path = '', search] = target.split('?');
  const query = new URLSearchParams(search);
  const [section, part, ...rest] = path.replace(/\/$/, '').split('/');
  const ledger = state.ledger();
  if (part === undefined) {
    if (section === 'info') return changing(infoOf(ledger));
    if (section === 'quorum') return changing(quorumJsonOf(state.lineage));
    if (section === 'evidence') return changing({ evidence: state.evidenceStore.summaries });
    return section === 'namespaces'
      ? changing({ namespaces: ledger.namespaces.map(namespaceInfoOf) })
      : undefined;
  }
  if (section === 'namespaces') {
    const namespace = findHistory(ledger, part);
    return namespace && inNamespace(state, namespace, rest, query);
  }
  if (rest.length > 0) return undefined;
  if (section === 'ledger') return inLedger(state, part, query);
  const file = section === 'evidence' && state.evidenceStore.fileOf(part);
  return file ? { file, isLasting: true } : undefined;
}
