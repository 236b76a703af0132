import { type Hex, QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { hostLimits, inputCostBytes } from '@quorate/host/system';
import {
  Allowances,
  Channel,
  type ChannelEvents,
  dial,
  paths,
  unusableMessage,
} from '@quorate/host/wss';
import { type Card, field, messageSchema } from '@quorate/protocol';
import type { Logger } from 'pino';
import type { WebSocket } from 'ws';
import { z } from 'zod';
import { informSparingly, warnSparingly } from '../logging/lines.js';

export const announcedMax = 1024;
/** Two peers that dial each other at the same moment end up with two. */
const linksPerPeerMax = 2;
const redialMs = { first: 100, last: 2000 };

/** Beside the protocol's own messages, a node lists the evidence that it holds. */
const peerMessageSchema = z.discriminatedUnion('type', [
  ...messageSchema.options,
  z.strictObject({ type: z.literal('evidence'), ids: z.array(field.hex32).max(announcedMax) }),
]);
export type PeerMessage = z.infer<typeof peerMessageSchema>;

export interface MeshEvents {
  /** Resolves once the message has been handled. */
  onMessage(peer: Hex, message: PeerMessage): Promise<void>;
  onLink(peer: Hex, type: 'connected' | 'disconnected'): void;
  /** The oldest version of the wire that this peer may speak. */
  versionNeededOf(peer: Hex): number;
  onError(error: unknown): void;
  pingText(): string;
  onPing(peer: Hex, text: string): void;
}

type Link = Channel<PeerMessage, PeerMessage>;

interface Redial {
  failures: number;
  /** Infinite while a dial is under way. */
  notBefore: number;
  /** Set if the last dial found no version that both ends may speak. */
  mismatch?: string | undefined;
}

/** Keeps a link to each contact. Either side may open it, and it carries messages both ways. */
export class Mesh {
  readonly #identity: Identity;
  readonly #log: Logger;
  readonly #events: MeshEvents;
  readonly #allowances = new Allowances(hostLimits.allowanceBytesPerSecond.member);
  readonly #links = new Map<Hex, Link[]>();
  readonly #redials = new Map<Hex, Redial>();
  readonly #dialing = new Set<AbortController>();
  #isClosed = false;

  constructor(identity: Identity, log: Logger, events: MeshEvents) {
    this.#identity = identity;
    this.#log = log;
    this.#events = events;
  }

  /** A message to a peer without a link is dropped; the protocol sends it again. */
  send(to: Hex, message: PeerMessage): void {
    this.#links
      .get(to)
      ?.findLast((link) => link.isOpen)
      ?.send(message);
  }

  /** Without waiting for the next beat, since what a ping says has changed. */
  pingAll(): void {
    for (const link of [...this.#links.values()].flat()) link.ping();
  }

  /** For a peer whose message could not be handled. It may connect again. */
  hangUpOn(peer: Hex): void {
    for (const link of this.#links.get(peer) ?? []) link.close(unusableMessage());
  }

  mismatchWith(peer: Hex): string | undefined {
    return this.#links.has(peer) ? undefined : this.#redials.get(peer)?.mismatch;
  }

  /** To be called when the ledger's rules may have been raised. */
  dropOutdated(): void {
    for (const [peer, links] of this.#links) {
      const needed = this.#events.versionNeededOf(peer);
      for (const link of links.filter(({ version }) => version < needed)) {
        const message = `The ledger's rules are now version ${needed}. A node of version ${link.version} must be upgraded.`;
        link.close(new QuorateError('version-unsupported', message));
      }
    }
  }

  adopt(peer: Hex, name: string, socket: WebSocket): void {
    const allowance = this.#allowances.of(peer);
    const events: ChannelEvents<PeerMessage> = {
      onMessage: (message) => {
        if (message.type === 'fetch') allowance.charge(inputCostBytes.fetch);
        return this.#events.onMessage(peer, message);
      },
      onClose: (cause) => this.#onClose(peer, name, link, cause),
      onError: this.#events.onError,
      pingText: this.#events.pingText,
      onPing: (text) => this.#events.onPing(peer, text),
    };
    const link: Link = new Channel(socket, peerMessageSchema, events, allowance);
    link.ping();
    const links = [...(this.#links.get(peer) ?? []), link];
    this.#links.set(peer, links);
    for (const surplus of links.slice(0, -linksPerPeerMax)) surplus.close();
    if (this.#isClosed) link.close();
    if (links.length === 1) informSparingly(this.#log, { peer: name }, 'connected');
    this.#events.onLink(peer, 'connected');
  }

  #onClose(peer: Hex, name: string, link: Link, cause: QuorateError | undefined): void {
    if (cause) warnSparingly(this.#log, { peer: name, code: cause.code }, cause.message);
    const remaining = this.#links.get(peer)?.filter((other) => other !== link) ?? [];
    if (remaining.length > 0) {
      this.#links.set(peer, remaining);
      return;
    }
    this.#links.delete(peer);
    if (!this.#isClosed) informSparingly(this.#log, { peer: name }, 'disconnected');
    this.#events.onLink(peer, 'disconnected');
  }

  /** Dials those that have no link and are due for another try. */
  maintain(contacts: Card[]): void {
    for (const contact of contacts) {
      const key = contact.identityKey;
      const redial = this.#redials.get(key) ?? { failures: 0, notBefore: 0 };
      if (this.#links.has(key) || performance.now() < redial.notBefore) continue;
      this.#redials.set(key, redial);
      void this.#dial(contact, redial);
    }
  }

  async #dial(contact: Card, redial: Redial): Promise<void> {
    const cancel = new AbortController();
    this.#dialing.add(cancel);
    redial.notBefore = Number.POSITIVE_INFINITY;
    try {
      const oldestVersion = this.#events.versionNeededOf(contact.identityKey);
      const socket = await dial(this.#identity, contact, paths.peer, cancel.signal, oldestVersion);
      this.adopt(contact.identityKey, contact.name, socket);
      redial.failures = 0;
      redial.mismatch = undefined;
      // The rules may have been raised meanwhile.
      this.dropOutdated();
    } catch (error) {
      const { code, message } = error as QuorateError;
      redial.mismatch = code === 'version-unsupported' ? message : undefined;
      // Said once, and not at once: peers that start together miss each other at first.
      this.#log[++redial.failures === 4 ? 'warn' : 'debug']({ peer: contact.name, code }, message);
    }
    this.#dialing.delete(cancel);
    const waitMs = Math.min(redialMs.first * 2 ** redial.failures, redialMs.last);
    redial.notBefore = performance.now() + waitMs * (0.5 + Math.random() / 2);
  }

  close(): void {
    this.#isClosed = true;
    for (const cancel of this.#dialing) cancel.abort();
    for (const link of [...this.#links.values()].flat()) link.close();
  }
}
