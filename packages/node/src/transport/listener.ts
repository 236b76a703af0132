import { constants } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { createServer, type Server } from 'node:https';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TLSSocket } from 'node:tls';
import { type Hex, QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { connectionsWithin, hostLimits, listenAt } from '@quorate/host/system';
import {
  chooseVersion,
  peerKeyOf,
  setVersion,
  socketOptions,
  tlsOptions,
  versionHeader,
} from '@quorate/host/wss';
import { newestVersion } from '@quorate/protocol';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Endpoint } from '../folder/config.js';

const lingerMs = 500;

export type Handler = (socket: WebSocket) => void;

export interface Router {
  /** Whether this key may connect at all. */
  knows(key: Hex): boolean;
  /**
   * What serves this path for this key, if it may have it.
   *
   * @throws QuorateError `busy`, or `version-unsupported` if that version of the wire is too old.
   */
  route(key: Hex, path: string, version: number): Handler | undefined;
  /** What routing or a handler threw. That connection is closed. */
  onError?(error: unknown): void;
}

function refuse(socket: Duplex, status: string, version: number): void {
  socket.end(`HTTP/1.1 ${status}\r\n${versionHeader}: ${version}\r\n\r\n`);
}

function refuseVersion(socket: Duplex): void {
  refuse(socket, '426 Upgrade Required', newestVersion);
}

function addressOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort}`;
}

/** The wss port. A stranger is dropped right after the TLS handshake, before HTTP is parsed. */
export class Listener {
  readonly #server: Server;
  readonly #router: Router;
  readonly #webSockets = new WebSocketServer({
    ...socketOptions,
    noServer: true,
    clientTracking: false,
  });
  /** By remote address, since TLS wraps the socket in another object. */
  readonly #handshaking = new Map<string, Socket>();
  readonly #admitted = new Map<TLSSocket, Hex>();
  readonly #handshakesMax = connectionsWithin(hostLimits.handshakesMax);
  readonly #admittedMax = connectionsWithin(hostLimits.knownConnectionsMax);

  constructor(identity: Identity, router: Router) {
    this.#router = router;
    this.#server = createServer({
      ...tlsOptions,
      ...identity.tls,
      requestCert: true,
      // Each connection proves its key afresh.
      secureOptions: constants.SSL_OP_NO_TICKET,
    });
    this.#server.on('connection', (socket: Socket) => this.#onConnection(socket));
    this.#server.prependListener('secureConnection', (socket) => this.#onSecure(socket));
    this.#server.on('request', (request) => request.socket.destroy());
    this.#webSockets.on('headers', (lines, { headers }) =>
      lines.push(`${versionHeader}: ${chooseVersion(headers)}`),
    );
    this.#server.on('upgrade', (request, socket, head) => {
      socket.on('error', () => socket.destroy());
      const version = chooseVersion(request.headers);
      if (version === undefined) return refuseVersion(socket);
      try {
        this.#onUpgrade(request, head, version);
      } catch (error) {
        const code = error instanceof QuorateError ? error.code : undefined;
        if (code === 'version-unsupported') return refuseVersion(socket);
        if (code === 'busy') return refuse(socket, '503 Service Unavailable', version);
        socket.destroy();
        router.onError?.(error);
      }
    });
  }

  async listen(endpoint: Endpoint): Promise<void> {
    await listenAt(endpoint, 'config.json', () => once(this.#server.listen(endpoint), 'listening'));
    // A failed accept, as when file descriptors run out, costs one connection and no more.
    this.#server.on('error', () => undefined);
  }

  /** Ends the connections of keys that lost their rights, once they have had their last answer. */
  dropStrangersSoon(): void {
    for (const [socket, key] of this.#admitted) {
      if (this.#router.knows(key)) continue;
      const dropIfStillUnknown = (): unknown => this.#router.knows(key) || socket.destroy();
      setTimeout(dropIfStillUnknown, hostLimits.idleMs).unref();
    }
  }

  /** Gives clients a moment to read their last answers and hang up. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    await Promise.race([closed, sleep(lingerMs, undefined, { ref: false })]);
    for (const socket of [...this.#handshaking.values(), ...this.#admitted.keys()])
      socket.destroy();
  }

  #onConnection(socket: Socket): void {
    const [oldest] = this.#handshaking;
    if (oldest && this.#handshaking.size >= this.#handshakesMax) {
      this.#handshaking.delete(oldest[0]);
      oldest[1].destroy();
    }
    const address = addressOf(socket);
    const isHandshaking = (): boolean => this.#handshaking.get(address) === socket;
    this.#handshaking.set(address, socket);
    const timer = setTimeout(() => isHandshaking() && socket.destroy(), hostLimits.handshakeMs);
    socket.once('close', () => {
      clearTimeout(timer);
      if (isHandshaking()) this.#handshaking.delete(address);
    });
  }

  #onSecure(socket: TLSSocket): void {
    const key = peerKeyOf(socket);
    if (!key || !this.#router.knows(key)) {
      socket.destroy();
      return;
    }
    this.#makeRoomFor(key);
    this.#handshaking.delete(addressOf(socket));
    this.#admitted.set(socket, key);
    socket.setTimeout(hostLimits.handshakeMs, () => socket.destroy());
    socket.once('close', () => this.#admitted.delete(socket));
  }

  /** The oldest goes, so that connections left over from a crash cannot lock their owner out. */
  #makeRoomFor(key: Hex): void {
    const byKey = new Map<Hex, TLSSocket[]>();
    for (const [socket, holder] of this.#admitted) {
      byKey.set(holder, [...(byKey.get(holder) ?? []), socket]);
    }
    const own = byKey.get(key) ?? [];
    const isOverOwnLimit = own.length >= hostLimits.connectionsPerKeyMax;
    if (!isOverOwnLimit && this.#admitted.size < this.#admittedMax) return;
    const [most = []] = [...byKey.values()].sort((left, right) => right.length - left.length);
    const [oldest] = isOverOwnLimit ? own : most;
    if (oldest) this.#admitted.delete(oldest.destroy());
  }

  #onUpgrade(request: IncomingMessage, head: Buffer, version: number): void {
    const socket = request.socket as TLSSocket;
    const key = this.#admitted.get(socket);
    const handler = key && this.#router.route(key, request.url ?? '', version);
    if (!handler) {
      refuse(socket, '404 Not Found', version);
      return;
    }
    this.#webSockets.handleUpgrade(request, socket, head, (webSocket) => {
      webSocket.on('error', () => webSocket.terminate());
      setVersion(webSocket, version);
      handler(webSocket);
    });
  }
}
