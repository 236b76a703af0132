import type { Hex } from '@quorate/core';
import { type Context, refusal } from '../context/context.js';
import type { Submission } from '../context/io.js';
import { timing } from '../context/timing.js';
import type { Refusal } from '../fields.js';
import { memberWithKey } from '../ledger/roster.js';
import { entriesOf } from '../ledger/runs.js';
import { requestIdOf } from '../ledger/statements.js';
import { limits } from '../limits.js';
import type { Run } from '../schemas/ledger.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Request } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import type { Candidate } from './compose-run.js';
import { Lines } from './lines.js';
import type { Peers } from './peers.js';
import { type Order, Pending } from './pending.js';

const ownRequestMs = 60_000;

/** The requests that this member leads: its clients', by ticket, and its own, by id. */
export class Intake {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #pending = new Map<number | Hex, Pending>();
  /** Those that have news. The rest are looked at once a tick, or a backlog would cost each step. */
  readonly #stirred = new Set<number | Hex>();
  readonly #ready = new Set<Pending>();
  #swept = { height: -1, at: Number.NEGATIVE_INFINITY };
  #lines: Lines | undefined;

  constructor(context: Context, peers: Peers) {
    this.#context = context;
    this.#peers = peers;
  }

  get isEmpty(): boolean {
    return this.#pending.size === 0;
  }

  get hasReady(): boolean {
    return this.#ready.size > 0;
  }

  /** Those that could be proposed now. The one that has been so for longest comes first. */
  get ready(): Candidate[] {
    return [...this.#ready].sort((left, right) => (left.readySince ?? 0) - (right.readySince ?? 0));
  }

  /** Those that could be proposed now, or in one run with the epochs before them. */
  get prepared(): Candidate[] {
    return [...this.#pending.values()].filter(({ isPrepared }) => isPrepared);
  }

  /** Whether a request that was ready has lost a height to another. */
  get isWaiting(): boolean {
    const { height } = this.#context.ledger;
    return [...this.#ready].some(({ readySince = height }) => readySince < height);
  }

  withId(requestId: Hex): Pending[] {
    return [...this.#pending.values()].filter((pending) => pending.requestId === requestId);
  }

  submit({ ticket, ...order }: Submission): void {
    // Counted apart, so that publishers cannot keep the admins from revoking them.
    const alike = [...this.#pending.values()].filter(
      ({ request }) => request.type === order.request.type,
    );
    if (alike.length < limits.requestsMax) {
      this.#add(ticket, order);
      return;
    }
    const busy = refusal(
      'busy',
      `This member holds ${limits.requestsMax} requests already. Try again, or ask another.`,
    );
    this.#context.output.answers.push({ ticket, type: 'refusal', refusal: busy });
  }

  /** For entries that no client waits for, and whose outcome is read from the ledger. */
  submitOwn(request: Request): void {
    const requestId = requestIdOf(request);
    if (this.#pending.has(requestId)) return;
    this.#add(requestId, { request, timeoutMs: ownRequestMs, patient: true });
  }

  #add(key: number | Hex, order: Order): void {
    this.#pending.set(key, new Pending(this.#context, this.#peers, order));
    this.#stirred.add(key);
    this.#lines = undefined;
  }

  cancel(ticketOrId: number | Hex): void {
    const pending = this.#pending.get(ticketOrId);
    if (!pending) return;
    this.#pending.delete(ticketOrId);
    this.#ready.delete(pending);
    this.#lines = undefined;
  }

  onPrepared(member: Card, { requestId, refusal }: MessageOf<'prepared'>): void {
    for (const [key, pending] of this.#pending) {
      if (pending.requestId !== requestId) continue;
      pending.onPrepared(member.name, refusal);
      this.#stirred.add(key);
    }
  }

  onConnected(peer: Hex): void {
    const member = memberWithKey(this.#context.roster, peer);
    if (member) for (const pending of this.#pending.values()) pending.onConnected(member);
  }

  onProposed(run: Run): void {
    const ids = new Set(entriesOf(run).map(({ request }) => requestIdOf(request)));
    for (const pending of this.#pending.values()) {
      if (ids.has(pending.requestId)) pending.proposedAt = run.entry.height;
    }
  }

  onStatus(from: Hex, status: MessageOf<'status'>): void {
    for (const [key, pending] of this.#pending) {
      pending.barrier?.onStatus(from, status);
      if (pending.barrier || pending.isDecided) this.#stirred.add(key);
    }
  }

  /** A voter's refusal in a ballot, kept to explain a timeout. */
  noteObjection(member: string, objection: Refusal): void {
    for (const pending of this.#pending.values()) {
      if (pending.isPrepared) pending.ballotObjections.set(member, objection);
    }
  }

  noteFault(fault: Refusal): void {
    for (const pending of this.#pending.values()) {
      for (const culprit of fault.culprits) pending.faults.set(culprit, fault);
    }
  }

  advance(): void {
    const context = this.#context;
    const { ledger, now } = context;
    if (ledger.height !== this.#swept.height || context.since(this.#swept.at) >= timing.tickMs) {
      this.#swept = { height: ledger.height, at: now.steadyMs };
      this.#lines = undefined;
      for (const key of this.#pending.keys()) this.#stirred.add(key);
    }
    if (this.#stirred.size === 0) return;

    this.#lines ??= new Lines(ledger, this.#pending.values());
    const [lines, unreachable] = [this.#lines, this.#peers.unreachable];
    for (const key of this.#stirred) {
      const pending = this.#pending.get(key);
      const outcome = pending?.advance(lines.placeOf(pending.request), unreachable);
      if (pending?.readySince !== undefined) this.#ready.add(pending);
      else if (pending) this.#ready.delete(pending);
      if (!outcome) continue;
      this.cancel(key);
      if (typeof key === 'number') context.output.answers.push({ ticket: key, ...outcome });
    }
    this.#stirred.clear();
  }
}
