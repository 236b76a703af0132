// What both ends of every connection share.
import type { TLSSocket } from 'node:tls';
import { attempt, type Hex } from '@quorate/core';
import { limits } from '@quorate/protocol';
import type { WebSocket } from 'ws';
import { rawKeyOf } from '../identity/ed25519.js';
import { hostLimits } from '../system/limits.js';

/** No authority is asked: each end compares the other's key with the roster after the handshake. */
export const tlsOptions = { minVersion: 'TLSv1.3', rejectUnauthorized: false } as const;

export const socketOptions = {
  maxPayload: limits.messageBytesMax,
  maxFragments: hostLimits.fragmentsMax,
  maxBufferedChunks: 4096,
  perMessageDeflate: false,
  // Answers to pings would pile up without bound for a peer that reads none.
  autoPong: false,
  // One message a turn of the event loop, so that a burst from one sender holds up no other.
  allowSynchronousEvents: false,
} as const;

/** TLS has proved that the peer holds this key. */
export function peerKeyOf(socket: TLSSocket): Hex | undefined {
  return attempt(() => {
    const certificate = socket.getPeerX509Certificate();
    return certificate && rawKeyOf(certificate.publicKey);
  });
}

/** Closes a connection whose other end has died without a word. */
export function watchHeartbeat(socket: WebSocket, ping: () => void): void {
  let silentMs = 0;
  const heard = (): void => {
    silentMs = 0;
  };
  // Counting beats, not time, keeps a pause of this process from looking like the peer's.
  const timer = setInterval(() => {
    silentMs = socket.isPaused ? 0 : silentMs + hostLimits.pingMs;
    if (silentMs > hostLimits.idleMs) socket.terminate();
    else ping();
  }, hostLimits.pingMs).unref();
  socket.on('pong', heard).on('ping', heard).on('message', heard);
  socket.once('close', () => clearInterval(timer));

  let isAnswering = false;
  socket.on('ping', (data) => {
    if (isAnswering) return;
    isAnswering = true;
    socket.pong(data, undefined, () => {
      isAnswering = false;
    });
  });
}
