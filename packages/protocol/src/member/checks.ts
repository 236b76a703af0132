import type { Hex } from '@quorate/core';
import { type Context, refusal } from '../context/context.js';
import type { Check } from '../context/io.js';
import type { Refusal } from '../fields.js';
import { needsNewcomersHistory } from '../ledger/handover.js';
import { findNamespace, namespaceNamed } from '../ledger/namespaces.js';
import { requestIdOf } from '../ledger/statements.js';
import { limits } from '../limits.js';
import type { Ledger } from '../schemas/ledger.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Request, RosterChange } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import type { Peers } from './peers.js';

/** Enough for ten leaders, each with three runs in line. */
const verdictsMax = 2048;
/** A newcomer that passed its test this long ago is tested again. */
const verdictMs = 10 * 60_000;

export type Verdict = 'passed' | 'running' | Refusal;

interface Closing {
  readonly isDue: boolean;
  onAsked(member: string): void;
}

interface Running {
  key: string;
  request: Request;
  requestId: Hex;
  leader: Card;
}

interface Known {
  request: Request;
  verdict: 'passed' | Refusal;
  at: number;
}

/** Whether checking again could not give another answer. */
export function isFinal({ code }: Refusal): boolean {
  return (
    code === 'enrollment-failed' || (code.startsWith('proof-') && code !== 'proof-unavailable')
  );
}

/** Whether all that is wrong with a request is that the epochs before it are not signed yet. */
function isJustAhead(ledger: Ledger, request: Request, objection: Refusal): boolean {
  if (objection.code !== 'epoch-gap' || request.type !== 'epoch') return false;
  const { latest } = namespaceNamed(ledger, request.namespace);
  return request.epoch - latest.epoch <= limits.epochsAheadMax;
}

function rosterChangeIn(request: Request): RosterChange | undefined {
  const action = request.type === 'change' ? request.change.action : undefined;
  return action?.type === 'roster' ? action : undefined;
}

export function newcomersIn(request: Request): Card[] {
  return rosterChangeIn(request)?.add ?? [];
}

/** Rule 2: has the host check proofs and test newcomers, and keeps this member's own verdicts. */
export class Checks {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #closer: Closing;
  readonly #running = new Map<number, Running>();
  readonly #verdicts = new Map<string, Known>();
  readonly #guests = new Map<Hex, { card: Card; at: number }>();
  #nextCheckId = 1;

  constructor(context: Context, peers: Peers, closer: Closing) {
    this.#context = context;
    this.#peers = peers;
    this.#closer = closer;
  }

  /** Newcomers under test, who are not in the ledger yet but must be able to read it. */
  get guests(): Card[] {
    return [...this.#guests.values()].map(({ card }) => card);
  }

  onPrepare(leader: Card, { request, proof }: MessageOf<'prepare'>): void {
    const context = this.#context;
    const objection = context.judge(leader.name, request);
    const isRefused = objection && !isJustAhead(context.ledger, request, objection);
    if (!isRefused && request.type === 'close') this.#closer.onAsked(leader.name);
    const verdict = isRefused ? objection : this.verdictOn(leader, request, proof);
    if (verdict !== 'running') this.#reply(leader, requestIdOf(request), verdict);
  }

  /** Starts the check if need be. The caller has established the request's authority. */
  verdictOn(leader: Card, request: Request, proof?: string): Verdict {
    const context = this.#context;
    const newcomers = newcomersIn(request);
    // Else a liar could fill the ledger with empty entries.
    if (request.type === 'close') return this.#closer.isDue ? 'passed' : 'running';
    if (request.type === 'snapshot' && !context.isSnapshotDue) {
      return refusal('entry-invalid', 'No snapshot is due.');
    }
    if (request.type !== 'epoch' && newcomers.length === 0) {
      return this.#peers.objectionTo(request) ?? 'passed';
    }

    const requestId = requestIdOf(request);
    const namespace = request.type === 'epoch' && namespaceNamed(context.ledger, request.namespace);
    // What the old source served says nothing once the admins pin another.
    const key = namespace ? `${requestId} ${namespace.source}` : requestId;
    const known = this.#verdicts.get(key);
    if (known && context.since(known.at) < verdictMs) return known.verdict;

    // One check for each leader: a liar that withholds the proof must not hold up an honest one.
    const running = [...this.#running.values()].filter((one) => one.leader.name === leader.name);
    if (running.some((one) => one.key === key)) return 'running';
    if (running.length >= limits.checksPerLeaderMax) {
      return refusal('busy', `Too many checks are running for ${leader.name}.`);
    }

    const checkId = this.#nextCheckId++;
    const { ledger } = context;
    const change = rosterChangeIn(request);
    const needsHistory = change !== undefined && needsNewcomersHistory(ledger, change);
    const check: Check = namespace
      ? { checkId, leader, type: 'proof', namespace, request, proof }
      : { checkId, leader, type: 'exam', newcomers, ledger, needsHistory };
    this.#running.set(checkId, { key, request, requestId, leader });
    for (const card of newcomers) {
      this.#guests.set(card.identityKey, { card, at: context.now.steadyMs });
    }
    context.output.checks.push(check);
    return 'running';
  }

  /** Returns what was checked, unless the check had been cancelled. */
  onChecked(checkId: number, failure: Refusal | null): Running | undefined {
    const finished = this.#running.get(checkId);
    if (!finished) return undefined;
    this.#running.delete(checkId);
    const verdict = failure ?? 'passed';
    this.#reply(finished.leader, finished.requestId, verdict);

    // A newcomer can be mended, and a source can serve other bytes; a published proof is fixed.
    const { request } = finished;
    const isFixed = request.type === 'epoch' && request.publication !== null;
    if (failure && !(isFixed && isFinal(failure))) return finished;
    this.#remember(finished, verdict);
    for (const [twinId, twin] of this.#running) {
      if (twin.key !== finished.key) continue;
      this.#cancel(twinId);
      this.#reply(twin.leader, twin.requestId, verdict);
    }
    return finished;
  }

  /** Stops checking the proofs of epochs that are decided or can no longer be, and forgets their verdicts. */
  cancelSettled(): void {
    const { ledger } = this.#context;
    const isSettled = (request: Request): boolean =>
      request.type === 'epoch' &&
      request.epoch <= (findNamespace(ledger, request.namespace)?.latest.epoch ?? Infinity);
    for (const [checkId, { request }] of this.#running) {
      if (isSettled(request)) this.#cancel(checkId);
    }
    for (const [key, { request }] of this.#verdicts) {
      if (isSettled(request)) this.#verdicts.delete(key);
    }
  }

  advance(): void {
    for (const [key, { at }] of this.#guests) {
      if (this.#context.since(at) > verdictMs) this.#guests.delete(key);
    }
  }

  #cancel(checkId: number): void {
    this.#running.delete(checkId);
    this.#context.output.cancelledChecks.push(checkId);
  }

  #remember({ key, request }: Running, verdict: 'passed' | Refusal): void {
    this.#verdicts.delete(key);
    this.#verdicts.set(key, { request, verdict, at: this.#context.now.steadyMs });
    const [oldest] = this.#verdicts.keys();
    if (oldest && this.#verdicts.size > verdictsMax) this.#verdicts.delete(oldest);
  }

  #reply(leader: Card, requestId: Hex, verdict: 'passed' | Refusal): void {
    const refusal = verdict === 'passed' ? null : verdict;
    this.#context.send(leader.identityKey, { type: 'prepared', requestId, refusal });
  }
}
