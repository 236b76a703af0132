import type { Hex } from '@quorate/core';
import { type Context, refusal } from '../context/context.js';
import type { Submission } from '../context/io.js';
import type { Refusal } from '../fields.js';
import { epochIndexKey } from '../ledger/archive.js';
import { requestIdOf } from '../ledger/statements.js';
import { limits } from '../limits.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Request } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import type { Peers } from './peers.js';
import { Pending } from './pending.js';

const ownRequestMs = 60_000;

function epochKeyOf(request: Request, offset: number): string | undefined {
  return request.type === 'epoch'
    ? epochIndexKey(request.namespace, request.epoch + offset)
    : undefined;
}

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

  /** Those that could be proposed now, oldest first. */
  get ready(): Request[] {
    return [...this.#pending.values()].filter((one) => one.isReady).map(({ request }) => request);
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

  onStatus(from: Hex, status: MessageOf<'status'>): void {
    for (const pending of this.#pending.values()) pending.barrier?.onStatus(from, status);
  }

  /** A voter's refusal in a ballot, kept to explain a timeout. */
  noteObjection(member: string, objection: Refusal): void {
    for (const pending of this.#pending.values()) {
      if (pending.isReady) pending.ballotObjections.set(member, objection);
    }
  }

  noteFault(fault: Refusal): void {
    for (const pending of this.#pending.values()) {
      for (const culprit of fault.culprits) pending.faults.set(culprit, fault);
    }
  }

  advance(): void {
    const successors = new Set(
      [...this.#pending.values()].map(({ request }) => epochKeyOf(request, 1)),
    );
    for (const [key, pending] of this.#pending) {
      const outcome = pending.advance(successors.has(epochKeyOf(pending.request, 0)));
      if (!outcome) continue;
      this.#pending.delete(key);
      if (typeof key === 'number') this.#context.output.answers.push({ ticket: key, ...outcome });
    }
  }
}
