import type { Context } from '../context/context.js';
import type { Refusal } from '../fields.js';
import { epochIndexKey } from '../ledger/archive.js';
import { applyEntry, nextEntry } from '../ledger/ledger.js';
import { mayShareRun, runBytesOf, runLengthMax, runOf } from '../ledger/runs.js';
import { limits } from '../limits.js';
import type { Entry, Run } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';

/** A request that a threshold has checked. */
export interface Candidate {
  readonly request: Request;
  readonly preparedBy: ReadonlySet<string>;
  /** The ledger would no longer take it, though nothing but the time has changed. */
  onOutdated?(): void;
}

export interface Choice {
  /** The request that the ballot is for. */
  first: Candidate;
  /** Those that the ledger would take now, in the order in which they are due. */
  ready: Candidate[];
  /** Those, and the epochs that are in line behind them. */
  prepared: Candidate[];
  /**
   * Whether only epochs may join that all of the first one's voters have checked. The run then gets
   * every vote that the first would get alone, even if a liar claimed a check and does not vote.
   */
  isCautious: boolean;
}

function byEpoch(candidates: Candidate[]): Map<string, Candidate[]> {
  const filed = new Map<string, Candidate[]>();
  for (const candidate of candidates) {
    const { request } = candidate;
    if (request.type !== 'epoch') continue;
    const key = epochIndexKey(request.namespace, request.epoch);
    filed.set(key, [...(filed.get(key) ?? []), candidate]);
  }
  return filed;
}

/** Fills a ballot with what is at hand. The logs take turns, and one that is stuck drops out. */
export function composeRun(context: Context, proposer: string, choice: Choice): Run | undefined {
  const { first, ready, prepared, isCautious } = choice;
  const { environment, now, threshold } = context;
  const entry = nextEntry(context.ledger, proposer, first.request, now.wallMs);
  const lengthMax = runLengthMax(context.ledger);
  if (!mayShareRun(first.request)) return runOf(entry);
  let { ledger } = context;
  const objectionTo = (next: Entry): Refusal | undefined =>
    context.objectionTo(() => {
      ledger = applyEntry(ledger, next, environment.verify);
    });
  if (objectionTo(entry)) {
    first.onOutdated?.();
    return undefined;
  }

  const filed = byEpoch(prepared);
  const successorsOf = (request: Request): Candidate[] =>
    (request.type === 'epoch' && filed.get(epochIndexKey(request.namespace, request.epoch + 1))) ||
    [];
  const queue = [...ready.filter((other) => other !== first), ...successorsOf(first.request)];
  const following: Entry[] = [];
  let voters = [...first.preparedBy];
  let roomBytes = limits.runCheckpointBytesMax - runBytesOf(first.request);
  // The queue grows while it is read: each epoch that joins sends its successor to the back.
  for (const { request, preparedBy } of queue) {
    if (following.length + 1 >= lengthMax) break;
    const remaining = voters.filter((name) => preparedBy.has(name));
    const hasVoters = remaining.length >= (isCautious ? voters.length : threshold);
    if (!mayShareRun(request) || !hasVoters || runBytesOf(request) > roomBytes) continue;
    const next = { ...entry, height: ledger.height + 1, parent: ledger.head, request };
    if (objectionTo(next)) continue;
    voters = remaining;
    roomBytes -= runBytesOf(request);
    following.push(next);
    queue.push(...successorsOf(request));
  }
  return runOf(entry, following);
}
