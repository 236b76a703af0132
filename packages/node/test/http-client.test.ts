import { getEventListeners, once } from 'node:events';
import { createServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, constants, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { listen, serve } from '../../../test/support/loopback.js';
import { readJson, urlReader } from '../../client/src/documents/readers.js';
import { discard, request, textOf } from '../../host/src/network/http-client.js';
import { reasonOf } from '../../host/src/system/errors.js';
import { bucketAt } from '../src/log-kinds/akd/index.js';

const at = (port, path = '/') => new URL(`http://127.0.0.1:${port}${path}`);
const read = async (url, options?) => textOf((await request(url, options)).body, 2 ** 20);
const outcomeOf = (url, options?) => read(url, options).catch(reasonOf);
const serveRaw = async (answer) =>
  at(await listen(createServer((socket) => socket.once('data', () => answer(socket)))));
const ok = 'HTTP/1.1 200 OK\r\n';

test.each([65_536, 300_000])(
  'a body of %i bytes is whole, though the server closed before it was read',
  async (bytes) => {
    const head = `${ok}Content-Length: ${bytes}\r\nConnection: close\r\n\r\n`;
    const { body } = await request(
      await serveRaw((socket) => socket.end(head + 'a'.repeat(bytes))),
    );
    await sleep(30);
    expect(await buffer(body)).toHaveLength(bytes);
  },
);

test.each([
  ['nothing', '', /dropped/],
  ['no HTTP', 'hello\r\n\r\n', /Parse Error/],
  ['huge headers', `${ok}a: ${'a'.repeat(20_000)}\r\n\r\n`, /headers are too large/],
  [
    'an upgrade',
    'HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: a\r\n\r\n',
    /no answer|dropped/,
  ],
  ['a cut body', `${ok}Content-Length: 9\r\n\r\nabc`, /dropped/],
  ['a bad chunk', `${ok}Transfer-Encoding: chunked\r\n\r\n1\r\na\r\nzz\r\n`, /Parse Error|dropped/],
  ['false gzip', `${ok}Content-Encoding: gzip\r\n\r\nhello`, /header check/],
  ['more than it announced', `${ok}Content-Length: 3\r\n\r\nabcdef`, /^abc$/],
  ['a redirect to a file', 'HTTP/1.1 302 OK\r\nLocation: file:///a\r\n\r\n', /only http/],
  ['a redirect to no URL', 'HTTP/1.1 302 OK\r\nLocation: http://[\r\n\r\n', /Invalid URL/],
  ['redirects without end', 'HTTP/1.1 302 OK\r\nLocation: /\r\n\r\n', /over 20 times/],
])('a server that sends %s reaches only its caller', async (_what, answer, outcome) => {
  const url = await serveRaw((socket) => socket.end(answer));
  expect(await outcomeOf(url, { followsRedirects: true })).toMatch(outcome);
});

test('a body in tiny pieces is read whole, but with rests', async () => {
  const chunks = `${'1\r\na\r\n'.repeat(5000)}0\r\n\r\n`;
  const url = await serveRaw((socket) =>
    socket.end(`${ok}Transfer-Encoding: chunked\r\nConnection: close\r\n\r\n${chunks}`),
  );
  expect(await read(url)).toBe('a'.repeat(5000));
  expect(await outcomeOf(url, { totalMs: 400 })).toMatch(/in time/);
});

test('silence, a stalled body, a drip and an abort each end the request and its connection', async () => {
  const cancel = new AbortController();
  const drip = (line) => (socket) => {
    const timer = setInterval(() => socket.write(line), 5);
    socket.on('close', () => clearInterval(timer));
  };
  for (const [answer, options] of [
    [() => undefined, { stallMs: 50 }],
    [(socket) => socket.write(`${ok}\r\nabc`), { stallMs: 50 }],
    [drip('HTTP/1.1 102 Wait\r\n\r\n'), { stallMs: 50 }],
    [drip(`${ok}\r\n`), { totalMs: 50 }],
    [() => cancel.abort(new Error('no answer in time')), { signal: cancel.signal }],
  ]) {
    const open = new Set();
    const url = await serveRaw((socket) => {
      open.add(socket.on('close', () => open.delete(socket)));
      answer(socket);
    });
    expect(await outcomeOf(url, options)).toBe('no answer in time');
    await expect.poll(() => open.size, { interval: 5 }).toBe(0);
  }
});

test('a body that fails before anyone reads it keeps its error', async () => {
  const url = await serveRaw((socket) => socket.end(`${ok}Content-Length: 9\r\n\r\nabc`));
  const { body } = await request(url);
  await expect.poll(() => body.destroyed, { interval: 5 }).toBe(true);
  await expect(textOf(body)).rejects.toMatchObject({ code: 'ECONNRESET' });
});

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', (text) => brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } })],
])('%s is decoded, and the bound is on what comes out', async (encoding, compress) => {
  const port = await serve(({ url }, response) => {
    const text = url === '/bomb' ? Buffer.alloc(2 ** 21, 'a') : 'hello';
    response.writeHead(200, { 'content-encoding': encoding }).end(compress(text));
  });
  expect(await read(at(port))).toBe('hello');
  await expect(read(at(port, '/bomb'))).rejects.toThrow('has over 1048576 bytes');
});

test('a connection is kept, after a 404 too, and only a POST fails if it has gone stale', async () => {
  const sockets = new Set();
  const port = await serve(({ url, socket }, response) => {
    if (url === '/stale' && sockets.has(socket)) return void socket.destroy();
    sockets.add(socket);
    response.writeHead(url === '/missing' ? 404 : 200).end('hello');
  });
  await read(at(port));
  const missing = await request(at(port, '/missing'));
  discard(missing);
  await once(missing.body, 'close');
  await read(at(port));
  expect(sockets.size).toBe(1);
  expect(await read(at(port, '/stale'))).toBe('hello');
  expect(await outcomeOf(at(port, '/stale'), { method: 'POST' })).toMatch('dropped');
});

test('a reader follows a redirect and a source does not, and no credential goes along', async () => {
  const far = await serve(async (asked, response) => {
    const { length } = await buffer(asked);
    response.end(JSON.stringify({ length, authorization: asked.headers.authorization }));
  });
  const near = at(
    await serve((_, response) => response.writeHead(307, { location: `${at(far)}` }).end()),
  );
  expect(await readJson(urlReader(near.href), 'info')).toEqual({ length: 0 });
  const put = { method: 'PUT', body: Buffer.alloc(600_000), headers: { authorization: 'secret' } };
  expect(await read(near, { ...put, followsRedirects: true })).toBe('{"length":600000}');
  await expect(bucketAt(near.href, 60_000).stepsAt(1)).rejects.toThrow('redirects');
});

test('a reader asks again after a 503, and takes a cut document for a fault of the network', async () => {
  const answers = ['HTTP/1.1 503 No\r\n\r\n', `${ok}\r\n7`, `${ok}Content-Length: 9\r\n\r\n7`];
  const reader = urlReader((await serveRaw((socket) => socket.end(answers.shift()))).href);
  expect(await readJson(reader, 'info')).toBe(7);
  await expect(readJson(reader, 'info')).rejects.toMatchObject({ code: 'unreachable' });
});

test('a reason is never blank', () => {
  const failure = (code) => Object.assign(new Error(''), { code });
  const all = new AggregateError(['ETIMEDOUT', 'ECONNREFUSED', 'ETIMEDOUT'].map(failure));
  expect(reasonOf(new Error('failed', { cause: all }))).toBe(
    'no answer in time, and connection refused',
  );
  expect(reasonOf(failure('EMFILE'))).toMatch('too many open files');
  expect(reasonOf(failure('EODD'))).toBe('EODD');
  for (const blank of ['', new Error('\n'), new AggregateError([])]) {
    expect(reasonOf(blank)).toBe('no reason was given');
  }
});

test("a body that breaks along with its headers leaves nothing on the caller's signal", async () => {
  const { signal } = new AbortController();
  const url = await serveRaw((socket) =>
    socket.end(`${ok}Transfer-Encoding: chunked\r\n\r\nzz\r\n`),
  );
  await expect(read(url, { signal })).rejects.toThrow();
  await expect.poll(() => getEventListeners(signal, 'abort')).toEqual([]);
});

test('an empty body that is called gzip is empty', async () => {
  const answer = `${ok}Content-Encoding: gzip\r\nContent-Length: 0\r\n\r\n`;
  expect(await read(await serveRaw((socket) => socket.end(answer)))).toBe('');
});

test('a command does not wait out a long pause that a server asks for', async () => {
  const port = await serve((_asked, answer) =>
    answer.writeHead(503, { 'retry-after': '300' }).end(),
  );
  await expect(urlReader(at(port).href).open('info')).rejects.toMatchObject({
    code: 'unreachable',
  });
});
