import type { Readable } from 'node:stream';
import { type Hex, QuorateError } from '@quorate/core';
import { sha256Of } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Allowance,
  Channel,
  type ChannelEvents,
  receiveChunks,
  unusableMessage,
} from '@quorate/host/wss';
import {
  type Answer,
  type Archive,
  type Call,
  type ClientRequest,
  callSchema,
  generationIndexKey,
  limits,
  type Reply,
  refusalOf,
} from '@quorate/protocol';
import type { WebSocket } from 'ws';
import type { Offers } from '../proofs/offers.js';
import type { Handler } from '../transport/listener.js';
import type { Runner } from './runner.js';

export interface Caller {
  key: Hex;
  /** An operator has only a member's key, and sends what the operators have approved. */
  role: 'admin' | 'publisher' | 'operator';
  isMember(): boolean;
}

interface Session extends Caller {
  channel: Channel<Call, Reply>;
}

interface Ticket {
  session: Session;
  call: Call;
  /** Fires when the call is answered or its client has gone. */
  ended: AbortController;
  /** Set while the client has been asked for its proof. */
  onUpload?: Handler | undefined;
}

function isForOperators(call: Call): boolean {
  if (call.type !== 'submit') return true;
  return call.request.type === 'change' && call.request.change.approvers === 'operators';
}

/**
 * Only an admin can withdraw a change or cut its time short, and only one that the admins approved.
 * Anyone else could break off ceremonies until every member had used up its tries at that change.
 */
function isBinding({ role }: Caller, call: Call): boolean {
  const isChange = call.type === 'submit' && call.request.type === 'change';
  return isChange && (role !== 'admin' || isForOperators(call));
}

/** Takes the calls of admins and publishers to the member, and brings its answers back. */
export class ClientCalls {
  readonly #runner: Runner;
  readonly #archive: Archive;
  readonly #offers: Offers;
  readonly #tickets = new Map<number, Ticket>();
  #nextTicket = 1;

  constructor(runner: Runner, archive: Archive, offers: Offers) {
    this.#runner = runner;
    this.#archive = archive;
    this.#offers = offers;
  }

  adopt(
    caller: Caller,
    socket: WebSocket,
    allowance: Allowance,
    onError: (error: unknown) => void,
  ): void {
    const events: ChannelEvents<Call> = {
      onMessage: (call) => this.#onCall(session, call),
      onClose: () => this.#onClose(session),
      onError,
    };
    const session: Session = {
      ...caller,
      channel: new Channel(socket, callSchema, events, allowance),
    };
  }

  /** For a request that could not be handled, and so will get no answer. */
  hangUpOn(ticketNumber: number): void {
    this.#withdraw(ticketNumber)?.session.channel.close(unusableMessage());
  }

  /** What takes the proof that this client was asked for under this ticket. */
  uploadHandler(key: Hex, ticketNumber: number): Handler | undefined {
    const ticket = this.#tickets.get(ticketNumber);
    return ticket?.session.key === key ? ticket.onUpload : undefined;
  }

  /** Returns the client's request that this answers, if it answers one. */
  answer({ ticket: ticketNumber, ...answer }: Answer): ClientRequest | undefined {
    const ticket = this.#end(ticketNumber);
    ticket?.session.channel.send({ id: ticket.call.id, ...answer });
    return ticket?.call.type === 'submit' ? ticket.call.request : undefined;
  }

  async #onCall(session: Session, call: Call): Promise<void> {
    const { id } = call;
    const refuse = (error: QuorateError): void =>
      session.channel.send({ type: 'refusal', id, refusal: refusalOf(error) });
    // A removed member may stay connected, to read the ledger up to its removal and no further.
    if (session.role === 'operator' && !session.isMember()) {
      return refuse(new QuorateError('unauthorized', "This key is no longer a member's."));
    }
    if (call.type === 'generation') {
      const decision = this.#archive.decisionFor(generationIndexKey(call.generation));
      return session.channel.send({ type: 'generation', id, decision: decision ?? null });
    }
    const open = [...this.#tickets.values()].filter((ticket) => ticket.session.key === session.key);
    if (session.role === 'operator' && !isForOperators(call)) {
      const message =
        "A node's folder can send only a change that operators approve. Use an admin's or a publisher's folder.";
      return refuse(new QuorateError('unauthorized', message));
    }
    const { callsPerOperatorMax, callsPerClientMax } = hostLimits;
    if (open.length >= (session.role === 'operator' ? callsPerOperatorMax : callsPerClientMax)) {
      return refuse(new QuorateError('busy', `This key has ${open.length} calls open already.`));
    }
    if (!session.channel.isOpen) return;

    const ticket = this.#nextTicket++;
    const entry = { session, call, ended: new AbortController() };
    this.#tickets.set(ticket, entry);
    if (call.type === 'report') return this.#runner.push(session.key, { type: 'report', ticket });
    this.#offerProof(ticket, entry, call);
    const { request, proof, patient } = call;
    const timeoutMs = isBinding(session, call) ? limits.ceremonyMs : call.timeoutMs;
    const submission = { ticket, request, proof, timeoutMs, patient };
    return this.#runner.push(session.key, { type: 'submit', ...submission });
  }

  #offerProof(ticketNumber: number, ticket: Ticket, call: Extract<Call, { type: 'submit' }>): void {
    const publication = call.request.type === 'epoch' && call.request.publication;
    const { signal } = ticket.ended;
    if (!publication) return;
    if (call.proof === undefined) {
      const upload = (): Promise<Readable> => this.#askForUpload(ticketNumber, ticket);
      this.#offers.offerUpload(ticket.session.key, publication, upload, signal);
      return;
    }
    const proof = new Uint8Array(Buffer.from(call.proof, 'base64'));
    this.#offers.offerReceived(sha256Of(proof), proof, signal);
  }

  #askForUpload(ticketNumber: number, ticket: Ticket): Promise<Readable> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        clearTimeout(timer);
        ticket.onUpload = undefined;
        reject(new Error('its client did not send it'));
      };
      const timer = setTimeout(giveUp, hostLimits.stallMs);
      ticket.ended.signal.addEventListener('abort', giveUp);
      ticket.onUpload = (socket): void => {
        clearTimeout(timer);
        ticket.onUpload = undefined;
        resolve(receiveChunks(socket));
      };
      ticket.session.channel.send({ type: 'upload', id: ticket.call.id, ticket: ticketNumber });
    });
  }

  #onClose(session: Session): void {
    for (const [ticket, { session: owner, call }] of this.#tickets) {
      if (owner === session && !isBinding(owner, call)) this.#withdraw(ticket);
    }
  }

  #withdraw(ticket: number): Ticket | undefined {
    const ended = this.#end(ticket);
    if (ended) void this.#runner.push(ended.session.key, { type: 'cancel', ticket });
    return ended;
  }

  #end(ticketNumber: number): Ticket | undefined {
    const ticket = this.#tickets.get(ticketNumber);
    this.#tickets.delete(ticketNumber);
    ticket?.ended.abort();
    return ticket;
  }
}
