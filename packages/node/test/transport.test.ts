import { join } from 'node:path';
import { connect } from 'node:tls';
import { encodeFrame, limits, messageSchema } from '@quorate/protocol';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { scratchDir } from '../../../test/support/cli.js';
import { PortBlock } from '../../../test/support/ports.js';
import { createIdentity } from '../../host/src/identity/identity.js';
import { hostLimits } from '../../host/src/system/limits.js';
import { Channel } from '../../host/src/wss/channel.js';
import { dial } from '../../host/src/wss/dial.js';
import { Listener } from '../src/transport/listener.js';

const newIdentity = () => createIdentity(join(scratchDir(), 'identity.json'));
const [server, member, stranger] = await Promise.all([1, 2, 3].map(newIdentity));
const ports = await PortBlock.reserve();
const endpoint = { host: '127.0.0.1', port: ports.take() };
const card = {
  name: 'server',
  url: `wss://127.0.0.1:${endpoint.port}`,
  identityKey: server.signer.publicKey,
};
const message = { type: 'fetch', height: 1 };
const seen = { routed: [], received: [], closes: [] };

const listener = new Listener(server, {
  knows: (key) => key === member.signer.publicKey,
  route(key) {
    seen.routed.push(key);
    return (socket) =>
      new Channel(socket, messageSchema, {
        onMessage: (received) => void seen.received.push(received),
        onClose: (cause) => cause && seen.closes.push(cause),
      });
  },
});
beforeAll(() => listener.listen(endpoint));
beforeEach(() => void Object.assign(seen, { routed: [], received: [], closes: [] }));
afterAll(() => listener.close().finally(() => ports.release()));

async function openAsMember() {
  const socket = await dial(member, card, '/peer');
  socket.resume();
  return socket;
}

async function bytesAnswered(options) {
  const socket = connect({ ...endpoint, rejectUnauthorized: false, ...options });
  let bytes = 0;
  socket
    .on('error', () => undefined)
    .write('GET /peer HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nHost: x\r\n\r\n');
  socket.on('data', (data) => {
    bytes += data.length;
  });
  await new Promise((resolve) => socket.once('close', resolve));
  return bytes;
}

test('a member is recognised by its key, and its messages arrive', async () => {
  const socket = await openAsMember();
  socket.send(encodeFrame(message));
  await expect.poll(() => seen.received).toEqual([message]);
  expect(seen.routed).toEqual([member.signer.publicKey]);
  socket.terminate();
});

test('a stranger, a client without a certificate and TLS 1.2 get not one byte of HTTP', async () => {
  expect(await bytesAnswered(member.tls)).toBeGreaterThan(0);
  expect(await bytesAnswered(stranger.tls)).toBe(0);
  expect(await bytesAnswered({})).toBe(0);
  expect(await bytesAnswered({ ...member.tls, maxVersion: 'TLSv1.2' })).toBe(0);
  await expect(dial(stranger, card, '/peer')).rejects.toMatchObject({ code: 'unauthorized' });
  expect(seen.routed).toEqual([]);
});

test('nothing is sent to a server with another key than the card has', async () => {
  const impostor = { ...card, identityKey: stranger.signer.publicKey };
  await expect(dial(member, impostor, '/peer')).rejects.toThrow('another key answers there');
  expect(seen.routed).toEqual([]);
});

test.each([
  ['the first release', { 'quorate-protocol': '1' }, '101 1'],
  ['this release', { 'quorate-protocol': '1', 'quorate-protocol-newest': '2' }, '101 2'],
  ['a later release', { 'quorate-protocol': '1', 'quorate-protocol-newest': '9' }, '101 2'],
  [
    'one that needs later rules',
    { 'quorate-protocol': '3', 'quorate-protocol-newest': '9' },
    '426 2',
  ],
  ['one that names no version', {}, '426 2'],
  ['one that names nonsense', { 'quorate-protocol': '0' }, '426 2'],
])('%s is answered with the newest version that both know', async (_who, headers, expected) => {
  const options = { ...member.tls, rejectUnauthorized: false, headers };
  const socket = new WebSocket(`${card.url}/peer`, options).on('error', () => undefined);
  const answer = await new Promise((resolve) => {
    socket
      .once('upgrade', resolve)
      .once('unexpected-response', (_request, refusal) => resolve(refusal));
  });
  expect(`${answer.statusCode} ${answer.headers['quorate-protocol']}`).toBe(expected);
  socket.terminate();
});

test.each([
  [
    'an oversized message',
    'message-malformed',
    (socket) => socket.send('x'.repeat(limits.messageBytesMax + 1)),
  ],
  [
    'endless tiny fragments',
    'message-malformed',
    (socket) => {
      for (let sent = 0; sent <= hostLimits.fragmentsMax; sent++) socket.send('x', { fin: false });
    },
  ],
  [
    'a message that fits no schema',
    'message-malformed',
    (socket) => socket.send(encodeFrame({ type: 'fetch' })),
  ],
  [
    'a newer frame',
    'version-unsupported',
    (socket) => socket.send(JSON.stringify({ version: 3, body: message })),
  ],
])('%s closes that connection and no other', async (_what, code, misbehave) => {
  const [bad, good] = [await openAsMember(), await openAsMember()];
  misbehave(bad);
  await new Promise((resolve) => bad.once('close', resolve));
  good.send(encodeFrame(message));
  await expect.poll(() => seen).toMatchObject({ received: [message], closes: [{ code }] });
  good.terminate();
});

test('an address that is refused at once is named, like a port that is taken', async () => {
  const identity = await createIdentity(join(scratchDir(), 'identity.json'));
  const listener = new Listener(identity, { knows: () => false, route: () => undefined });
  await expect(listener.listen({ host: '127.0.0.1', port: 65536 })).rejects.toMatchObject({
    code: 'port-unavailable',
  });
});
