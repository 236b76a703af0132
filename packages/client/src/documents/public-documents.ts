// Everything that a node shows to anyone, by path. HTTP, the wss port and the mirror all serve this.
import { QuorateError } from '@quorate/core';
import { quorumJsonOf } from '@quorate/host/identity';
import {
  epochIndexKey,
  findHistory,
  type History,
  type Lineage,
  rulesVersionOf,
} from '@quorate/protocol';
import type { EvidenceSummary } from '@quorate/protocol/evidence';
import { changing, lasting, numberIn, type PublicDocument, range } from './document.js';
import { inLedger, type LedgerState } from './ledger-documents.js';
import { auditOf, infoOf, lastVerifiedOf, namespaceInfoOf } from './plexi-api.js';
import { checkpointPath, inWitness } from './witness-documents.js';

export interface PublicState extends LedgerState {
  lineage: Lineage;
  evidenceStore: { summaries: EvidenceSummary[]; fileOf(name: string): string | undefined };
  /** Entries that the ledger once held may be missing. */
  isIncomplete?(): boolean;
}

export const lastingCacheControl = 'public, max-age=31536000, immutable';

export function contentTypeOf(path: string): string {
  if (checkpointPath.test(path)) return 'text/plain; charset=utf-8';
  return /^evidence\/\w+\.proof$/.test(path) ? 'application/octet-stream' : 'application/json';
}

/** `target` is a path without the leading slash, and perhaps a query. */
export function pathOf(target: string): string {
  return target.replace(/\/?(\?.*)?$/s, '');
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

export function publicDocument(state: PublicState, target: string): PublicDocument | undefined {
  turnAwayFirstRelease(state, target);
  const document = documentAt(state, target);
  if (!document?.isLasting) checkIsComplete(state);
  return document;
}

function documentAt(state: PublicState, target: string): PublicDocument | undefined {
  const path = pathOf(target);
  const query = new URLSearchParams(target.split('?')[1]);
  const [section, part, ...rest] = path.split('/');
  const ledger = state.ledger();
  if (section === 'witness' || checkpointPath.test(path)) return inWitness(ledger, path, query);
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
  if (section === 'ledger') return inLedger(state, [part, ...rest], query);
  const file = section === 'evidence' && rest.length === 0 && state.evidenceStore.fileOf(part);
  return file ? { data: file, isLasting: true } : undefined;
}
