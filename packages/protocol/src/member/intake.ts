import type { Hex } from '@quorate/core';
import { type Context, refusal } from '../context/context.js';
import type { Submission } from '../context/io.js';
import type { Refusal } from '../fields.js';
import { entriesOf } from '../ledger/runs.js';
import { requestIdOf } from '../ledger/statements.js';
import { limits } from '../limits.js';
import type { Run } from '../schemas/ledger.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Request } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import type { Candidate } from './compose-run.js';
import type { Peers } from './peers.js';
import { Pending } from './pending.js';

const ownRequestMs = 60_000;

/** The requests that this member leads: its clients', by ticket, and its own, by id. */
export class Intake {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #pending = new Map<number | Hex, Pending>();

  constructor(context: Context, peers: Peers) {
    this.#context = context;
    this.#peers = peers;
  }

  get isEmpty(): boolean {
    return this.#pending.size === 0;
  }

  /** Those that could be proposed now. The one that has been so for longest comes first. */
  get ready(): Candidate[] {
    return [...this.#pending.values()]
      .filter(({ readySince }) => readySince !== undefined)
      .sort((left, right) => (left.readySince ?? 0) - (right.readySince ?? 0));
  }

  /** Those that could be proposed now, or in one run with the epochs before them. */
  get prepared(): Candidate[] {
    return [...this.#pending.values()].filter(({ isPrepared }) => isPrepared);
  }

  /** Whether a request that was ready has lost a height to another. */
  get isWaiting(): boolean {
    const { height } = this.#context.ledger;
    return [...this.#pending.values()].some(({ readySince = height }) => readySince < height);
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
      this.#pending.set(ticket, new Pending(this.#context, this.#peers, order));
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
    const order = { request, timeoutMs: ownRequestMs, patient: true };
    this.#pending.set(requestId, new Pending(this.#context, this.#peers, order));
  }

  cancel(ticketOrId: number | Hex): void {
    this.#pending.delete(ticketOrId);
  }

  onPrepared(member: Card, { requestId, refusal }: MessageOf<'prepared'>): void {
    for (const pending of this.withId(requestId)) pending.onPrepared(member.name, refusal);
  }

  onProposed(run: Run): void {
    const ids = new Set(entriesOf(run).map(({ request }) => requestIdOf(request)));
    for (const pending of this.#pending.values()) {
      if (ids.has(pending.requestId)) pending.proposedAt = run.entry.height;
    }
  }

  onStatus(from: Hex, status: MessageOf<'status'>): void {
    for (const pending of this.#pending.values()) pending.barrier?.onStatus(from, status);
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
    if (this.isEmpty) return;
    const lineEnds = this.#lineEnds();
    const unreachable = this.#peers.unreachable;
    for (const [key, pending] of this.#pending) {
      const { request } = pending;
      const isInLine =
        request.type === 'epoch' && request.epoch <= (lineEnds.get(request.namespace) ?? -1);
      const outcome = pending.advance(isInLine, unreachable);
      if (!outcome) continue;
      this.#pending.delete(key);
      if (typeof key === 'number') this.#context.output.answers.push({ ticket: key, ...outcome });
    }
  }

  /** For each namespace, the last epoch that follows the signed ones through pending ones alone. */
  #lineEnds(): Map<string, number> {
    const pendingEpochs = new Map<string, Set<number>>();
    for (const { request } of this.#pending.values()) {
      if (request.type !== 'epoch') continue;
      const epochs = pendingEpochs.get(request.namespace) ?? new Set();
      pendingEpochs.set(request.namespace, epochs.add(request.epoch));
    }
    const ends = new Map<string, number>();
    for (const { name, latest } of this.#context.ledger.namespaces) {
      let end = latest.epoch;
      while (pendingEpochs.get(name)?.has(end + 1)) end++;
      ends.set(name, end);
    }
    return ends;
  }
}
