import { once } from 'node:events';
import { get } from 'node:http';
import { afterEach, expect, test, vi } from 'vitest';
import { directoryLimits } from '../src/limits.js';
import { ProofQueue } from '../src/service/proof-queue.js';
import { TreeReader } from '../src/tree/tree-reader.js';
import { bindingOf, LocalDirectory, newSigner } from './local-directory.js';

afterEach(() => {
  vi.restoreAllMocks();
});

function lower(limit, value) {
  vi.spyOn(directoryLimits, limit, 'get').mockReturnValue(value);
}

async function served() {
  const local = await LocalDirectory.create();
  return { local, ...(await local.serve()) };
}

test('open promises are limited', async () => {
  lower('promisesMax', 1);
  const local = await LocalDirectory.create();
  const register = (name) => local.promise(name, bindingOf(newSigner()));
  await register('a');
  await expect(register('b')).rejects.toMatchObject({ code: 'busy' });
  await local.publish();
  await register('b');
});

test('a bulk lookup is limited in names, in bytes and by the queue', async () => {
  const { local, url } = await served();
  const refusalOf = async (count) => {
    const body = JSON.stringify({ names: Array(count).fill('a') });
    return (await (await fetch(`${url}/keys`, { method: 'POST', body })).json()).code;
  };
  lower('waitingNamesMax', 2);
  lower('bulkAnswerBytesMax', JSON.stringify(await local.answer('a')).length);
  expect(await refusalOf(directoryLimits.bulkNamesMax + 1)).toBe('usage');
  expect(await refusalOf(3)).toBe('busy');
  expect(await refusalOf(2)).toBe('limit-exceeded');
  expect(await refusalOf(1)).toBeUndefined();
});

test('only a few requests have their proofs made at a time, in order, also after one fails', async () => {
  lower('provingMax', 2);
  const queue = new ProofQueue();
  const started = [];
  const ends = [];
  const results = [0, 1, 2, 3].map((index) =>
    queue
      .run(1, () => {
        started.push(index);
        return new Promise((resolve, reject) => ends.push(index === 0 ? reject : resolve));
      })
      .catch(() => 'failed'),
  );
  expect(started).toEqual([0, 1]);
  ends[0]();
  expect(await results[0]).toBe('failed');
  await expect.poll(() => started).toEqual([0, 1, 2]);
  ends[1]();
  await expect.poll(() => started).toEqual([0, 1, 2, 3]);
});

test('replies that nobody reads count against a budget until their connection closes', async () => {
  const { local, app, url } = await served();
  // More than the buffers of a socket take.
  const blob = Buffer.alloc(32 * 2 ** 20);
  const [step] = await local.registry.tree.steps([1]);
  vi.spyOn(TreeReader.prototype, 'auditBlob').mockResolvedValue({ step, blob });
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
