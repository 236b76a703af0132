// Bounded floods, aimed only at the loopback nodes that a test has started.
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Identity } from '@quorate/host/identity';
import { type Card, encodeFrame, limits, type Message } from '@quorate/protocol';
import { dial } from '../../packages/host/src/wss/dial.js';
import { paths } from '../../packages/host/src/wss/paths.js';
import { seededRandom } from './logs.js';
import { endpointOf } from './ports.js';

const noise = seededRandom('flood')(64 * 1024);

/** Opens connections that say nothing, and returns what closes them. */
export function loiter(url: string, count: number): () => void {
  const sockets = Array.from({ length: count }, () =>
    connect(endpointOf(url)).on('error', () => undefined),
  );
  return () => {
    for (const socket of sockets) socket.destroy();
  };
}

/** Sends noise in the clear, and then inside TLS without a certificate if the port speaks TLS. */
export async function strangerBurst(url: string): Promise<void> {
  const endpoint = endpointOf(url);
  const sockets = [connect(endpoint), connectTls({ ...endpoint, rejectUnauthorized: false })];
  await Promise.all(
    sockets.map((socket) => {
      socket
        .on('error', () => undefined)
        .resume()
        .end(noise);
      return new Promise((resolve) => socket.once('close', resolve));
    }),
  );
}

/** Asks for that many ranges in one write, and counts the answers. */
export async function answersToPipelining(url: string, requests: number): Promise<number> {
  const socket = connect(endpointOf(url)).on('error', () => undefined);
  let received = '';
  socket.on('data', (data) => {
    received += data;
  });
  socket.end('GET /ledger/range HTTP/1.1\r\nHost: node\r\n\r\n'.repeat(requests));
  await new Promise((resolve) => socket.once('close', resolve));
  return received.split('HTTP/1.1 200').length - 1;
}

function nonsenseFrom(leader: string, height: number): Message[] {
  const ballot = { round: Number.MAX_SAFE_INTEGER, leader, attempt: 0 };
  const request = { type: 'abandon', ceremony: 1 } as const;
  const entry = {
    height,
    parent: '0'.repeat(64),
    timestamp: Date.now(),
    proposer: leader,
    request,
  };
  const commits = ['node-1', 'node-2', 'node-3'].map((member) => ({
    member,
    signature: '1'.repeat(128),
  }));
  const votes = commits.map((commit) => ({ ...commit, nonceCommitment: '' }));
  return [
    { type: 'status', height: height - 1, wish: Number.MAX_SAFE_INTEGER, waiting: false },
    { type: 'fetch', height: 1 },
    { type: 'prepare', request },
    { type: 'propose', ballot, entry, justification: null },
    { type: 'certified', lock: { entry, certificate: { ballot, votes } } },
    { type: 'decided', decisions: [{ entry, ballot, commits, signature: null }] },
  ];
}

/**
 * What a member can send: well-formed nonsense, messages of the largest size, and at last noise,
 * for which it is thrown out. It reads none of the replies. Returns the bytes sent.
 */
export async function memberBurst(
  identity: Identity,
  name: string,
  target: Card,
  height: number,
): Promise<number> {
  const socket = await dial(identity, target, paths.peer);
  const small = nonsenseFrom(name, height).map(encodeFrame);
  const largest = encodeFrame({ type: 'fetch', height: 1 }).padEnd(limits.messageBytesMax);
  const frames = [...Array(20).fill(small).flat(), ...Array(16).fill(largest), noise];
  for (const frame of frames) await new Promise((resolve) => socket.send(frame, resolve));
  socket.resume();
  if (socket.readyState !== socket.CLOSED)
    await new Promise((resolve) => socket.once('close', resolve));
  return frames.reduce((bytes, frame) => bytes + frame.length, 0);
}
