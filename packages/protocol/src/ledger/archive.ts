import type { Decision, Entry, Ledger } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';
import type { Genesis } from '../schemas/roster.js';
import { findHistory, findNamespace } from './namespaces.js';
import { epochStatementOf } from './signed.js';
import { changeIdOf } from './statements.js';

/** The stored decisions, as the host lets a member read them. */
export interface Archive {
  /** Whether it started from a snapshot, and has yet to fetch lasting entries. */
  readonly isFetching?: boolean;
  /** Before the latest snapshot, an entry may have been dropped, or not be fetched yet. */
  decisionAt(height: number): Decision | undefined;
  /**
   * Finds a decision by one of its `indexKeysOf`.
   *
   * @throws QuorateError `busy` for one that `isFiled`, and has yet to be fetched.
   */
  decisionFor(indexKey: string): Decision | undefined;
}

/** Padded, so that a store which sorts keys as text keeps epochs in order. */
export function epochIndexKey(namespace: string, epoch: number): string {
  return `epoch/${namespace}/${String(epoch).padStart(16, '0')}`;
}

export function generationIndexKey(generation: number): string {
  return `generation/${generation}`;
}

/** The change that brought a namespace to this revision. */
export function namespaceIndexKey(namespace: string, revision: number): string {
  return `namespace/${namespace}/${revision}`;
}

function changeIndexKey(changeId: string): string {
  return `change/${changeId}`;
}

/** A roster change is answered by the entry that installs it, not by the one that begins it. */
export function indexKeysOf(entry: Entry): string[] {
  const { request } = entry;
  const attested = epochStatementOf(entry);
  const keys = attested ? [epochIndexKey(attested.namespace, attested.epoch)] : [];
  if (request.type === 'change' && request.change.action.type !== 'roster') {
    keys.push(changeIndexKey(changeIdOf(request.change)));
  }
  if (request.type === 'change' && request.change.action.type === 'namespace-update') {
    const { name, revision } = request.change.action;
    keys.push(namespaceIndexKey(name, revision + 1));
  }
  if (request.type === 'install') {
    keys.push(changeIndexKey(request.changeId), generationIndexKey(request.roster.generation));
  }
  return keys;
}

/** Whether the ledger's state shows that some entry has this key. It cannot tell for a change. */
export function isFiled(indexKey: string, ledger: Ledger, genesis: Genesis): boolean {
  const [kind, ...rest] = indexKey.split('/');
  const number = Number(rest.at(-1));
  if (kind === 'generation') {
    return number > genesis.roster.generation && number <= ledger.roster.generation;
  }
  const [name = ''] = rest;
  if (kind === 'namespace') {
    return number >= 1 && number <= (findNamespace(ledger, name)?.revision ?? 0);
  }
  const history = kind === 'epoch' ? findHistory(ledger, name) : undefined;
  return history !== undefined && number >= history.root.epoch && number <= history.latest.epoch;
}

/** Whether the entry is the answer to the request. */
export function isAnswerTo(request: Request, entry: Entry): boolean {
  const indexKey = indexKeyOf(request);
  if (!indexKey || !indexKeysOf(entry).includes(indexKey)) return false;
  if (request.type !== 'epoch') return true;
  const hasSameStart =
    entry.request.type !== 'epoch' || entry.request.previous === request.previous;
  return hasSameStart && epochStatementOf(entry)?.digest === request.current;
}

/** Where the answer to a client's request is filed, once there is one. */
export function indexKeyOf(request: Request): string | undefined {
  if (request.type === 'epoch') return epochIndexKey(request.namespace, request.epoch);
  return request.type === 'change' ? changeIndexKey(changeIdOf(request.change)) : undefined;
}
