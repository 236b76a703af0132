import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { serve } from '../../../test/support/loopback.js';
import { s3Target } from '../src/mirror/targets.js';

const refuse = (status, code) => (response) =>
  response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
const cut = (status) => (response) =>
  response.writeHead(status, { 'content-length': 99 }).write('<Err', () => response.destroy());

/** The first request of each method meets the fault. */
async function targetWith(fault, sessionToken?) {
  const seen = [];
  const port = await serve(async (asked, response) => {
    const isFirst = !seen.some(({ method }) => method === asked.method);
    seen.push({ method: asked.method, body: await text(asked), ...asked.headers });
    if (isFirst) fault(response);
    else response.end('stored');
  });
  const keys = { accessKeyId: 'id', secretAccessKey: 'secret', sessionToken };
  const place = { url: 's3://audits', endpoint: `http://127.0.0.1:${port}`, region: 'us-east-1' };
  const target = s3Target({ ...place, ...keys });
  const write = () => target.write('info', Readable.from([Buffer.from('new')]), false);
  return { target, seen, write };
}

test.each([
  ['a reset', (response) => response.socket.resetAndDestroy()],
  ['RequestTimeout', refuse(400, 'RequestTimeout')],
  ['SlowDown', refuse(503, 'SlowDown')],
  ['a cut error', cut(403)],
  ['a cut error of no stated length', (response) => response.writeHead(400).end('<Error><Co')],
  ['a cut success', cut(200)],
])('after %s, a read and a write are tried again', async (_what, fault) => {
  const { target, seen, write } = await targetWith(fault);
  const [stream] = await Promise.all([target.open('info'), write()]);
  expect(await text(stream)).toBe('stored');
  const put = { body: 'new', 'content-length': '3', authorization: expect.stringMatching(/^AWS4/) };
  expect(seen.filter(({ method }) => method === 'PUT')).toMatchObject([put, put]);
});

test('a refusal is final, and names the permission that is missing', async () => {
  const { target, seen, write } = await targetWith(refuse(403, 'AccessDenied'));
  await expect(target.open('mirror.json')).rejects.toThrow('s3:ListBucket');
  await expect(write()).rejects.toThrow('s3:PutObject');
  await expect(target.remove('ledger/4')).rejects.toThrow('s3:DeleteObject');
  expect(seen).toHaveLength(3);
});

test('an object that is gone already counts as deleted', async () => {
  const { target, seen } = await targetWith(refuse(404, 'NoSuchKey'));
  await target.remove('ledger/4');
  expect(seen).toMatchObject([{ method: 'DELETE' }]);
});

test('a credential that cannot be sent is not quoted', async () => {
  const { write } = await targetWith(undefined, 'to\nken');
  await expect(write()).rejects.toThrow(
    /^The AWS credentials or the region hold a stray character/,
  );
});
