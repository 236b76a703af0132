import { QuorateError } from '@quorate/core';
import { decodeFrame, encodeFrameIn } from '@quorate/protocol';
import { WebSocket } from 'ws';
import type { z } from 'zod';
import { hostLimits, inputCostBytes } from '../system/limits.js';
import type { Allowance } from './allowance.js';
import { watchHeartbeat } from './sockets.js';
import { versionOf } from './versions.js';

const policyViolation = 1008;
const closeReasonBytesMax = 120;

export interface ChannelEvents<Incoming> {
  /** While too many of these are unsettled, nothing more is read from the socket. */
  onMessage(message: Incoming): Promise<void> | void;
  onClose(cause: QuorateError | undefined): void;
  /** What `onMessage` threw. The connection is closed for it, and nothing more. */
  onError?(error: unknown): void;
  /** What this end's pings carry. */
  pingText?(): string;
  onPing?(text: string): void;
}

export function unusableMessage(): QuorateError {
  return new QuorateError('message-malformed', 'A message could not be handled.');
}

/** Validated JSON messages over one WebSocket, bounded in both directions. */
export class Channel<Incoming, Outgoing extends object> {
  readonly #socket: WebSocket;
  readonly #schema: z.ZodType<Incoming>;
  readonly #events: ChannelEvents<Incoming>;
  readonly #allowance: Allowance | undefined;
  /** A pause stops the socket, but not the frames that were already read from it. */
  readonly #held: Buffer[] = [];
  #unsettled = 0;
  #cause: QuorateError | undefined;
  #debtTimer: NodeJS.Timeout | undefined;

  constructor(
    socket: WebSocket,
    schema: z.ZodType<Incoming>,
    events: ChannelEvents<Incoming>,
    allowance?: Allowance,
  ) {
    this.#socket = socket;
    this.#schema = schema;
    this.#events = events;
    this.#allowance = allowance;
    watchHeartbeat(socket, () => this.ping());
    socket.on('message', (data: Buffer) => this.#onFrame(data));
    socket.on('pong', () => this.#charge(inputCostBytes.frame));
    socket.on('ping', (data) => {
      this.#charge(inputCostBytes.frame);
      events.onPing?.(data.toString());
    });
    socket.on('error', (error) => {
      this.#cause ??= new QuorateError('message-malformed', `${error.message}.`);
      socket.terminate();
    });
    socket.once('close', (code, reason) => {
      for (const data of this.#held.splice(0)) void this.#receive(data);
      clearTimeout(this.#debtTimer);
      if (code === policyViolation) {
        const text = reason.toString().replace(/\p{Cc}/gu, ' ');
        this.#cause ??= new QuorateError('message-malformed', `The other side refused: ${text}`);
      }
      events.onClose(this.#cause);
    });
    this.#regulate();
  }

  get isOpen(): boolean {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  /** Of the wire, as both ends agreed. */
  get version(): number {
    return versionOf(this.#socket);
  }

  /** What the agreed version has no words for is dropped. */
  send(message: Outgoing): void {
    const frame = this.#hasRoom && encodeFrameIn(this.version, message);
    if (frame) this.#socket.send(frame);
  }

  ping(): void {
    if (this.#hasRoom) this.#socket.ping(this.#events.pingText?.());
  }

  /** Lets what was sent arrive, but does not wait long for the other side. */
  close(cause?: QuorateError): void {
    this.#cause ??= cause;
    if (cause) this.#allowance?.charge(inputCostBytes.refusal);
    const reason = cause?.message.replace(/[^ -~]/g, '?').slice(0, closeReasonBytesMax);
    this.#socket.close(cause ? policyViolation : 1000, reason);
    this.#regulate();
    setTimeout(() => this.#socket.terminate(), 500).unref();
  }

  get #hasRoom(): boolean {
    return this.isOpen && this.#socket.bufferedAmount <= hostLimits.unsentBytesMax;
  }

  /** Whether too many messages wait, or the sender has used up its allowance. */
  get #mustWait(): boolean {
    const isCrowded = this.#unsettled >= hostLimits.queuedPerConnectionMax;
    return this.isOpen && (isCrowded || (this.#allowance?.waitMs ?? 0) > 0);
  }

  #onFrame(data: Buffer): void {
    this.#held.push(data);
    this.#receiveHeld();
  }

  #receiveHeld(): void {
    while (!this.#mustWait) {
      const data = this.#held.shift();
      if (!data) break;
      void this.#receive(data);
    }
    this.#regulate();
  }

  /** Rule 9: whatever these bytes are, at worst this connection closes. */
  async #receive(data: Buffer): Promise<void> {
    this.#charge(inputCostBytes.frame + data.length);
    if (!this.isOpen && this.#cause) return;
    let message: Incoming;
    try {
      const chargeValues = (values: number): void => this.#charge(values * inputCostBytes.value);
      message = decodeFrame(this.#schema, data.toString(), chargeValues);
    } catch (error) {
      return this.close(error instanceof QuorateError ? error : unusableMessage());
    }

    this.#unsettled++;
    this.#regulate();
    try {
      await this.#events.onMessage(message);
    } catch (error) {
      this.#events.onError?.(error);
      this.close(unusableMessage());
    }
    this.#unsettled--;
    this.#receiveHeld();
  }

  #charge(bytes: number): void {
    this.#allowance?.charge(bytes);
    this.#regulate();
  }

  /** Reads on from the socket, unless frames are held or must wait. */
  #regulate(): void {
    clearTimeout(this.#debtTimer);
    if (this.#socket.readyState === WebSocket.CLOSED) return;
    const waitMs = this.#allowance?.waitMs ?? 0;
    const isHolding = this.#held.length > 0;
    // The debt may have been earned back since the frames were held.
    if (waitMs > 0 || (isHolding && !this.#mustWait)) {
      this.#debtTimer = setTimeout(() => this.#receiveHeld(), waitMs).unref();
    }
    if (waitMs > 0 || isHolding || this.#mustWait) this.#socket.pause();
    else if (this.#socket.isPaused) this.#socket.resume();
  }
}
