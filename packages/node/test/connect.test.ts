import { once } from 'node:events';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { scratchDir } from '../../../test/support/cli.js';
import {
  historyIn,
  readConiksFixture,
  startConiksServer,
} from '../../../test/support/coniks-server.js';
import {
  certificateFor,
  listen,
  proxyPassword,
  serve,
  startProxy,
  startSocksProxy,
  useNetwork,
} from '../../../test/support/loopback.js';
import { PortBlock } from '../../../test/support/ports.js';
import { createIdentity } from '../../host/src/identity/identity.js';
import { request, textOf } from '../../host/src/network/http-client.js';
import { proxyFor } from '../../host/src/network/proxy-settings.js';
import { reasonOf } from '../../host/src/system/errors.js';
import { dial } from '../../host/src/wss/dial.js';
import { ConiksServer } from '../src/log-kinds/coniks/coniks-server.js';

const tls = await certificateFor('log.test', '127.0.0.1');
const identity = await createIdentity(join(scratchDir(), 'identity.json'));
const here = { 'log.test': ['127.0.0.1'] };

const read = async (url) => textOf((await request(new URL(url))).body);
const echoHost = ({ headers }, response) => response.end(headers.host);

/** Returns its port, and the names that it was asked for in TLS. */
async function startMember() {
  const names = [];
  const server = createHttpsServer(identity.tls);
  server.on('secureConnection', ({ servername }) => names.push(servername));
  new WebSocketServer({ server });
  return { names, port: await listen(server) };
}

async function dialAt(host, port) {
  const card = {
    name: 'east',
    url: `wss://${host}:${port}`,
    identityKey: identity.signer.publicKey,
  };
  (await dial(identity, card, '/peer')).terminate();
}

async function startConiks() {
  const ports = await PortBlock.reserve();
  const port = ports.take();
  const server = Object.assign(await startConiksServer(port), { strs: historyIn('honest') });
  onTestFinished(() => void [server.stop(), ports.release()]);
  return port;
}

async function coniksEpochAt(port) {
  const log = { kind: 'coniks', signingKey: readConiksFixture('keys.json').signingPublicKeyHex };
  const source = new ConiksServer(`tcp://log.test:${port}`, log, 60_000);
  return (await source.stepsAt(3, new AbortController().signal))[0].epoch;
}

describe('the choice of a proxy', () => {
  const all = { HTTP_PROXY: 'h:1', HTTPS_PROXY: 's:1', ALL_PROXY: 'socks5://a' };
  test.each([
    ['http://log.test', all, 'http://h:1/'],
    ['https://log.test', all, 'http://s:1/'],
    ['tcp://log.test:3000', all, 'http://s:1/'],
    ['https://log.test', { ...all, https_proxy: 'https://lower' }, 'https://lower/'],
    ['https://log.test', { ...all, HTTPS_PROXY: '' }, 'socks5://a'],
    ['https://log.test', { HTTP_PROXY: 'h:1' }, undefined],
    ['wss://log.test', all, undefined],
    ['wss://log.test', { WSS_PROXY: 'w:1' }, 'http://w:1/'],
    ...['127.0.0.1:7401', '127.9.9.9', 'localhost', '[::1]', '0.0.0.0'].map((host) => [
      `http://${host}`,
      { HTTP_PROXY: 'ftp://unusable' },
      undefined,
    ]),
  ])('for %s under %j is %s', (url, env, proxy) => {
    useNetwork(env);
    expect(proxyFor(new URL(url))?.url.href).toBe(proxy);
  });

  test.each([
    ['*', 'log.test', undefined],
    ['a.test, LOG.test', 'cdn.log.test', 'blog.test'],
    ['.log.test', 'log.test', 'log.test.other.test'],
    ['*.log.test', 'cdn.log.test', 'other.test'],
    ['log.test:443', 'log.test', 'log.test:444'],
    ['192.0.2.0/25,,/', '192.0.2.7', '192.0.2.200'],
    ['2001:db8::/32 [3fff::1]:443', '[3fff::1]', '[3fff::2]'],
  ])('NO_PROXY=%s exempts %s, and not %s', (NO_PROXY, exempt, other) => {
    useNetwork({ ...all, NO_PROXY });
    expect(proxyFor(new URL(`https://${exempt}`))).toBeUndefined();
    if (other) expect(proxyFor(new URL(`https://${other}`))).toBeDefined();
  });
});

describe.each([
  ['an HTTP proxy', () => startProxy()],
  ['an HTTPS proxy', () => startProxy(tls)],
  ['a SOCKS proxy', startSocksProxy],
])('%s', (_kind, start) => {
  test('leads to web servers, CONIKS servers and members that only it can find', async () => {
    const proxy = await start();
    const [plain, secure] = [await serve(echoHost), await serve(echoHost, tls)];
    const [coniks, member] = [await startConiks(), await startMember()];
    useNetwork({ ALL_PROXY: proxy.url, WSS_PROXY: proxy.url, SSL_CERT_FILE: tls.path });
    expect(await read(`http://log.test:${plain}`)).toBe(`log.test:${plain}`);
    for (const _twice of [1, 2])
      expect(await read(`https://log.test:${secure}`)).toBe(`log.test:${secure}`);
    expect(proxy.seen).toHaveLength(2);
    expect(await coniksEpochAt(coniks)).toBe(3);
    await dialAt('log.test', member.port);
    expect(member.names).toEqual(['log.test']);
  });

  test('that refuses the password is named, and the password is not', async () => {
    const { url } = await start();
    useNetwork({
      ALL_PROXY: url.replace('operator:pass', 'operator:typo'),
      SSL_CERT_FILE: tls.path,
    });
    for (const target of ['http://log.test:1', 'https://log.test:1']) {
      const error = await read(target).catch((failure) => failure);
      expect(reasonOf(error)).toMatch(/^the proxy in ALL_PROXY: .*(407|Authentication)/);
      expect(inspect(error, { depth: 9 })).not.toMatch(/operator|typo/);
    }
  });
});

test.each([
  `http://operator:${proxyPassword}@127.0.0.1:1`,
  'http://operator:1/pass@127.0.0.1:1',
  'ftp://operator:pass@127.0.0.1:1',
])('the mistyped proxy %s is refused without being quoted', async (HTTPS_PROXY) => {
  useNetwork({ HTTPS_PROXY });
  await expect(read('https://log.test:1')).rejects.toThrow(
    /^HTTPS_PROXY must be an http, https or socks5 URL, with any password percent-encoded$/,
  );
});

test('a proxy that is silent or sends endless headers, or a name too long for it, fails one request', async () => {
  const silent = await listen(createServer());
  const wordy = await listen(
    createServer((socket) => socket.write(`HTTP/1.1 200 OK\r\na: ${'a'.repeat(99_999)}`)),
  );
  for (const [HTTPS_PROXY, host, stallMs, reason] of [
    [`http://127.0.0.1:${silent}`, 'log.test', 50, 'no answer in time'],
    [`socks5://127.0.0.1:${silent}`, 'log.test', 50, 'no answer in time'],
    [`http://127.0.0.1:${wordy}`, 'log.test', 60_000, 'headers are too large'],
    [(await startSocksProxy()).url, `${'a.'.repeat(150)}test`, 60_000, 'over 255 bytes'],
  ]) {
    useNetwork({ HTTPS_PROXY });
    await expect(request(new URL(`https://${host}:1`), { stallMs })).rejects.toThrow(reason);
  }
});

test('a certificate that is not trusted, or is for another name, comes with its remedy', async () => {
  const port = await serve(echoHost, tls);
  const hosts = { ...here, 'other.test': ['127.0.0.1'] };
  useNetwork({ SSL_CERT_FILE: `${tls.path}.gone` }, hosts);
  expect(await read(`https://log.test:${port}`).catch(reasonOf)).toMatch('NODE_EXTRA_CA_CERTS');
  useNetwork({ SSL_CERT_FILE: tls.path }, hosts);
  expect(await read(`https://other.test:${port}`).catch(reasonOf)).toMatch('for another name');
  expect(await read(`https://127.0.0.1:${port}`)).toBe(`127.0.0.1:${port}`);
});

test('a member is asked for by its name in TLS, but not by its address', async () => {
  const { port, names } = await startMember();
  useNetwork({}, here);
  await dialAt('log.test', port);
  await dialAt('127.0.0.1', port);
  expect(names).toEqual(['log.test', false]);
});

// Linux has all of 127.0.0.0/8, and ignores a connection that a full backlog has no room for.
describe.runIf(process.platform === 'linux')('a host with two addresses', () => {
  /** Connecting to it hangs. After `wake`, the system's second try, a second later, succeeds. */
  async function startSleeper(host, port = 0) {
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const script = `
      const { parentPort, workerData: { host, port, gate } } = require('node:worker_threads');
      const server = require('node:http').createServer((_, response) => response.end('awake'));
      server.listen({ host, port, backlog: 1 }, () => {
        parentPort.postMessage(server.address().port);
        Atomics.wait(gate, 0, 0, 60000);
      });`;
    const worker = new Worker(script, { eval: true, workerData: { host, port, gate } });
    const [bound] = await once(worker, 'message');
    const fillers = [1, 2].map(() => connect(bound, host).on('error', () => undefined));
    onTestFinished(async () => {
      for (const filler of fillers) filler.destroy();
      await worker.terminate();
    });
    await Promise.all(fillers.map((filler) => once(filler, 'connect')));
    return { port: bound, wake: () => Atomics.store(gate, 0, 1) && Atomics.notify(gate, 0) };
  }

  test('is reached at a slow one, whether that comes first or last', async () => {
    const sleepers = [await startSleeper('127.0.0.1'), await startSleeper('127.0.0.1')];
    useNetwork(
      {},
      { '0.slow.test': ['127.0.0.1', '127.0.0.2'], '1.slow.test': ['127.0.0.2', '127.0.0.1'] },
    );
    const answers = sleepers.map(({ port, wake }, index) => {
      setTimeout(wake, 400);
      return read(`http://${index}.slow.test:${port}`);
    });
    expect(await Promise.all(answers)).toEqual(['awake', 'awake']);
  });

  test('is reached past a dead one, by every kind of connection', async () => {
    const [web, coniks, member] = [await serve(echoHost), await startConiks(), await startMember()];
    await Promise.all([web, coniks, member.port].map((port) => startSleeper('127.0.0.2', port)));
    useNetwork({}, { 'log.test': ['127.0.0.2', '127.0.0.1'] });
    const reached = [
      read(`http://log.test:${web}`),
      coniksEpochAt(coniks),
      dialAt('log.test', member.port),
    ];
    expect(await Promise.all(reached)).toEqual([`log.test:${web}`, 3, undefined]);
  });

  test('that both refuse has a reason', async () => {
    const port = await serve(echoHost);
    useNetwork({}, { 'log.test': ['127.0.0.2', '127.0.0.3'] });
    await expect(dialAt('log.test', port)).rejects.toThrow(`:${port}: connection refused.`);
  });
});
