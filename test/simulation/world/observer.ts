import type { Hex } from '@quorate/core';
import type { Event, Message, Notice, Output, Receipt, Refusal, Request } from '@quorate/protocol';
import type { Host } from './host.js';

export interface Outgoing {
  to: Hex;
  message: Message;
}

/** Watches every host from outside. It may throw to end the run, or crash the host it watches. */
export interface Observer {
  onEvent?(host: Host, event: Event): void;
  onLedgerWritten?(host: Host, output: Output): void;
  onShardsWritten?(host: Host): void;
  /** All writes of a step have landed, and nothing of it is sent yet. */
  onSynced?(host: Host): void;
  /** Sees what the member meant to send, before any lie. */
  onSent?(host: Host, outgoing: Outgoing): void;
  onReceipt?(host: Host, request: Request, receipt: Receipt): void;
  onRefusal?(host: Host, refusal: Refusal): void;
  onRandom?(host: Host, bytes: Uint8Array): void;
  onNotice?(host: Host, notice: Notice): void;
}
