import { once } from 'node:events';
import { encodeFrame, messageSchema } from '@quorate/protocol';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { LogOutput } from '../src/logging/log-output.js';
import { hostLimits, inputCostBytes } from '../src/system/limits.js';
import { Allowance } from '../src/wss/allowance.js';
import { Channel } from '../src/wss/channel.js';
import { socketOptions } from '../src/wss/sockets.js';

const frame = encodeFrame({ type: 'fetch', height: 1 });

async function linkTo(events, allowance?, schema = messageSchema) {
  const server = new WebSocketServer({ ...socketOptions, host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const sender = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
  const [[socket]] = await Promise.all([once(server, 'connection'), once(sender, 'open')]);
  new Channel(socket, schema, { onMessage: () => {}, onClose: () => {}, ...events }, allowance);
  onTestFinished(() => {
    for (const end of [sender, socket]) end.terminate();
    server.close();
  });
  return { sender, socket };
}

function stopTime() {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
}

test('whatever a schema or a handler throws closes the connection, and no more', async () => {
  const errors = [];
  const failing = {
    onMessage: () => new URL('no URL'),
    onError: (error) => errors.push(error.name),
  };
  const throwingSchema = messageSchema.refine(() => new URL('no URL'));
  for (const { sender } of [await linkTo(failing), await linkTo({}, undefined, throwingSchema)]) {
    sender.send(frame);
    expect((await once(sender, 'close'))[0]).toBe(1008);
  }
  expect(errors).toEqual(['TypeError']);
});

test('a key in debt is not read, on a new connection either, until it has earned it back', async () => {
  stopTime();
  const allowance = new Allowance(2 ** 20);
  allowance.charge(hostLimits.allowanceBytesMax - inputCostBytes.frame);
  let received = 0;
  const events = { onMessage: () => void received++ };
  const first = await linkTo(events, allowance);
  expect(first.socket.isPaused).toBe(false);
  first.sender.send(frame);
  await once(first.socket, 'message');
  expect(first.socket.isPaused).toBe(true);

  const second = await linkTo(events, allowance);
  second.sender.send(frame);
  expect(second.socket.isPaused).toBe(true);
  vi.advanceTimersByTime(1000);
  await expect.poll(() => received).toBe(2);
});

test('idle time earns a key no more than one full allowance', () => {
  stopTime();
  const allowance = new Allowance(2 ** 20);
  vi.advanceTimersByTime(3_600_000);
  allowance.charge(hostLimits.allowanceBytesMax + 2 ** 20);
  expect(allowance.waitMs).toBe(1000);
});

test('pings are answered, but no answers pile up for a peer that reads none', async () => {
  let pings = 0;
  const { sender, socket } = await linkTo({ onPing: () => pings++ });
  sender.ping('hello');
  expect(`${await once(sender, 'pong')}`).toBe('hello');

  sender.pause();
  while (socket.bufferedAmount === 0) socket.send(Buffer.alloc(2 ** 20));
  const pong = vi.spyOn(socket, 'pong');
  socket.send(Buffer.alloc(8 * 2 ** 20));
  for (let count = 0; count < 500; count++) sender.ping();
  await expect.poll(() => pings).toBe(501);
  expect(pong).toHaveBeenCalledTimes(1);
});

test('a log line for which there is no room is dropped and counted', () => {
  const output = new LogOutput();
  output.write(' '.repeat(hostLimits.unwrittenLogBytesMax + 1));
  expect(output.droppedLines).toBe(1);
});

test('a burst is handed on a few at a time, in order, and none of it is lost', async () => {
  const heights = [];
  const waiting = [];
  const onMessage = ({ height }) => {
    heights.push(height);
    return new Promise((settle) => waiting.push(settle));
  };
  const { sender, socket } = await linkTo({ onMessage });
  let read = 0;
  socket.on('message', () => read++);
  const burst = Array.from({ length: 100 }, (_, height) => height);
  for (const height of burst) sender.send(encodeFrame({ type: 'fetch', height }));
  await expect.poll(() => read).toBeGreaterThan(hostLimits.queuedPerConnectionMax);
  expect(heights).toHaveLength(hostLimits.queuedPerConnectionMax);
  const settleAll = () => {
    for (const settle of waiting.splice(0)) settle();
    return heights;
  };
  await expect.poll(settleAll, { interval: 5 }).toEqual(burst);
});

test('frames that were read before their sender fell into debt wait for it too', async () => {
  stopTime();
  const allowance = new Allowance(2 ** 30);
  let received = 0;
  const onMessage = () => {
    if (++received === 1) allowance.charge(hostLimits.allowanceBytesMax);
  };
  const { sender, socket } = await linkTo({ onMessage }, allowance);
  let read = 0;
  socket.on('message', () => read++);
  for (let count = 0; count < 20; count++) sender.send(frame);
  await expect.poll(() => read).toBeGreaterThan(1);
  expect(received).toBe(1);
  vi.advanceTimersByTime(1000);
  await expect.poll(() => received).toBe(20);
});
