import { QuorateError } from '@quorate/core';
import { decodeFrame, encodeFrame } from '@quorate/protocol';
import { WebSocket } from 'ws';
import type { z } from 'zod';
import { hostLimits } from '../limits.js';
import { watchHeartbeat } from './sockets.js';

const policyViolation = 1008;
const closeReasonBytesMax = 120;

export interface ChannelEvents<Incoming> {
  /** While too many of these are unsettled, nothing more is read from the socket. */
  onMessage(message: Incoming): Promise<void> | void;
  onClose(cause: QuorateError | undefined): void;
}

/** Validated JSON messages over one WebSocket, bounded in both directions. */
export class Channel<Incoming, Outgoing extends object> {
  readonly #socket: WebSocket;
  readonly #schema: z.ZodType<Incoming>;
  readonly #events: ChannelEvents<Incoming>;
  #unsettled = 0;
  #cause: QuorateError | undefined;

  constructor(socket: WebSocket, schema: z.ZodType<Incoming>, events: ChannelEvents<Incoming>) {
    this.#socket = socket;
    this.#schema = schema;
    this.#events = events;
    watchHeartbeat(socket);
    socket.on('message', (data: Buffer) => void this.#receive(data));
    socket.on('error', (error) => {
      this.#cause ??= new QuorateError('message-malformed', `${error.message}.`);
      socket.terminate();
    });
    socket.once('close', (code, reason) => {
      if (code === policyViolation) {
        const text = reason.toString().replace(/\p{Cc}/gu, ' ');
        this.#cause ??= new QuorateError('message-malformed', `The other side refused: ${text}`);
      }
      events.onClose(this.#cause);
    });
    socket.resume();
  }

  get isOpen(): boolean {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  send(message: Outgoing): void {
    if (!this.isOpen || this.#socket.bufferedAmount > hostLimits.unsentBytesMax) return;
    this.#socket.send(encodeFrame(message));
  }

  /** Lets what was sent arrive, but does not wait long for the other side. */
  close(cause?: QuorateError): void {
    this.#cause ??= cause;
    const reason = cause?.message.replace(/[^ -~]/g, '?').slice(0, closeReasonBytesMax);
    this.#socket.close(cause ? policyViolation : 1000, reason);
    this.#socket.resume();
    setTimeout(() => this.#socket.terminate(), 500).unref();
  }

  async #receive(data: Buffer): Promise<void> {
    if (!this.isOpen && this.#cause) return;
    let message: Incoming;
    try {
      message = decodeFrame(this.#schema, data.toString());
    } catch (error) {
      if (!(error instanceof QuorateError)) throw error;
      return this.close(error);
    }
    if (++this.#unsettled >= hostLimits.queuedPerConnectionMax) this.#socket.pause();
    await this.#events.onMessage(message);
    if (--this.#unsettled === 0) this.#socket.resume();
  }
}
