import { once } from 'node:events';
import { addUploadRoute, openServer } from '@quorate/host/http-server';
import { sha256Of } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import { limits } from '@quorate/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { beginPut } from '../../../test/support/http-publisher.js';
import { Spool } from '../src/proofs/spool.js';
import { PublisherLoads } from '../src/publishing/publisher-loads.js';
import { Receiver } from '../src/publishing/receiver.js';

test('a request whose small body was read is closed, and so leaves no timer behind', async () => {
  const body = Buffer.from('a small proof');
  const published = { proofHash: sha256Of(body), proofBytes: body.length };
  const receiver = new Receiver(new Spool('unused', () => undefined));
  const app = openServer(
    { idleMs: 20_000, bodyBytesMax: 16, connectionsMax: 8 },
    { statusFor: {}, onFailure: (error) => expect.unreachable(String(error)) },
  );
  onTestFinished(() => app.close());
  const taken = [];
  addUploadRoute(app, '/proof', async ({ raw }, upload) => {
    taken.push(raw);
    await receiver.receive('log', published, upload, new AbortController().signal);
    return {};
  });
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  const headers = { 'content-length': `${body.length}`, expect: '100-continue' };
  const { request, answer } = beginPut(url, { path: '/proof', headers, body });
  await once(request, 'continue');
  request.end(body);
  expect((await answer).status).toBe(200);
  await expect.poll(() => taken.map(({ closed }) => closed)).toEqual([true]);
});

test("one publisher's load is bounded in number and in bytes, and spares another's", () => {
  const loads = new PublisherLoads();
  const held = Array.from({ length: limits.runEntriesMax }, () => loads.take('one', 1));
  expect([loads.invites('one', 1), loads.invites('two', 1)]).toEqual([false, true]);
  while (held.length < hostLimits.callsPerClientMax) held.push(loads.take('one', 1));
  expect(loads.take('one', 1)).toBeUndefined();
  for (const giveBack of held) giveBack();

  const giveBack = loads.take('one', hostLimits.spoolBytesPerOwnerMax);
  expect([loads.invites('one', 1), loads.take('one', 1)]).toEqual([false, undefined]);
  giveBack();
  expect(loads.invites('one', limits.proofBytesMax)).toBe(true);
});
