import { once } from 'node:events';
import { get } from 'node:http';
import { LeafMaker } from '@quorate/core/lookup';
import { pino } from 'pino';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { directoryLimits } from '../src/limits.js';
import { serveHttp } from '../src/service/http.js';
import { bindingOf, LocalDirectory, newSigner } from './local-directory.js';

afterEach(() => {
  vi.restoreAllMocks();
});

function lower(limit, value) {
  vi.spyOn(directoryLimits, limit, 'get').mockReturnValue(value);
}

async function served() {
  const local = await LocalDirectory.create();
  const listen = { host: '127.0.0.1', port: 0 };
  const log = pino({ level: 'silent' });
  const app = await serveHttp(local.registry, { listen, credential: 'secret', log });
  onTestFinished(() => app.close());
  return { local, app, url: app.listeningOrigin };
}

test('versions and open promises are limited', async () => {
  lower('versionsMax', 1);
  lower('promisesMax', 1);
  const local = await LocalDirectory.create();
  const register = (name) => local.registry.register(name, bindingOf(newSigner()));
  await register('a');
  await expect(register('b')).rejects.toMatchObject({ code: 'busy' });
  await local.publish();
  await expect(register('a')).rejects.toMatchObject({ code: 'limit-exceeded' });
  await register('b');
});

test('a bulk lookup is limited in names, in bytes and by the queue', async () => {
  const { local, url } = await served();
  const refusalOf = async (count) => {
    const body = JSON.stringify({ names: Array(count).fill('a') });
    return (await (await fetch(`${url}/keys`, { method: 'POST', body })).json()).code;
  };
  lower('waitingNamesMax', 2);
  lower('bulkAnswerBytesMax', JSON.stringify(local.answer('a')).length);
  expect(await refusalOf(directoryLimits.bulkNamesMax + 1)).toBe('usage');
  expect(await refusalOf(3)).toBe('busy');
  expect(await refusalOf(2)).toBe('limit-exceeded');
  expect(await refusalOf(1)).toBeUndefined();
});

test.each(['keys', 'akd/history'])('/%s proves a history over several turns', async (path) => {
  lower('versionsPerTurn', 1);
  const { local, url } = await served();
  for (let count = 0; count < 3; count++) await local.register('a', bindingOf(newSigner()));
  const { proveLabel } = LeafMaker.prototype;
  const versionsByTurn = [];
  let turn: number[] | undefined;
  vi.spyOn(LeafMaker.prototype, 'proveLabel').mockImplementation(function (...args) {
    if (!turn) {
      turn = [];
      versionsByTurn.push(turn);
      setImmediate(() => {
        turn = undefined;
      });
    }
    if (args[1] === 'fresh') turn.push(args[2]);
    return proveLabel.apply(this, args);
  });
  expect((await fetch(`${url}/${path}?name=a`)).status).toBe(200);
  expect(versionsByTurn.slice(0, 3)).toEqual([[3], [2], [1]]);
});

test('replies that nobody reads count against a budget until their connection closes', async () => {
  const { local, app, url } = await served();
  const { directory } = local.registry;
  // More than the buffers of a socket take.
  const blob = Buffer.alloc(32 * 2 ** 20);
  const step = directory.step(1);
  vi.spyOn(directory, 'auditBlob').mockReturnValue({ step, blob });
  lower('unsentBytesMax', blob.length);
  const roots = [step.previous, step.current].map((root) => Buffer.from(root).toString('hex'));
  const ask = async () => (await once(get(`${url}/1/${roots.join('/')}`), 'response'))[0];

  const arrived = once(app.server, 'request');
  const unread = await ask();
  expect(unread.statusCode).toBe(200);
  const refused = await fetch(`${url}/1/${roots.join('/')}`);
  expect(refused.status).toBe(503);
  expect((await refused.json()).code).toBe('busy');
  expect((await fetch(`${url}/status`)).status).toBe(200);

  const closed = once((await arrived)[1], 'close');
  unread.destroy();
  await closed;
  expect((await ask()).destroy().statusCode).toBe(200);
});
