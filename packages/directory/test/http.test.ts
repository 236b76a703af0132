import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { QuorateError } from '@quorate/core';
import { verifyKey } from '@quorate/core/client';
import { expect, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { certificateFor } from '../../../test/support/loopback.js';
import { Certificate } from '../src/index.js';
import { bindingOf, credential, LocalDirectory, newSigner } from './local-directory.js';

const key = '11'.repeat(32);
const device = (name) => ({ name, key });

async function served() {
  const local = await LocalDirectory.create();
  const { url } = await local.serve();
  const ask = async (path, body?) => {
    const headers = { authorization: `Bearer ${credential}` };
    const response = await fetch(
      url + path,
      body && { method: 'POST', headers, body: JSON.stringify(body) },
    );
    return { status: response.status, ...(await response.json()) };
  };
  const register = (changes) =>
    ask('/registrations', { name: 'a', key, policy: 'normal', ...changes });
  return { local, url, ask, register };
}

test('a new name must follow the rule, and one from before the rule keeps working', async () => {
  const { local, ask, register } = await served();
  const odd = ['Zoe\u0308', 'bob ', 'b\u200bob', '\u202ebob'];
  for (const name of odd)
    expect(await register({ name })).toMatchObject({ status: 400, code: 'usage' });

  await local.force(Object.fromEntries(odd.map((name) => [name, bindingOf(newSigner())])));
  for (const name of odd) await register({ name });
  await local.publish();
  const { answers } = await ask('/keys', { names: odd.map((name) => ({ name, from: 2 })) });
  for (const [index, name] of odd.entries()) {
    const knownHistory = { name, version: 2 };
    expect(verifyKey(local.pins, name, answers[index], { knownHistory }).key).toBe(key);
  }
});

test('a registration with a slip in it is refused, and the slip is named', async () => {
  const { local, register } = await served();
  await register({});
  await local.publish();
  for (const [changes, words] of [
    [{ expires_at: 1 }, 'unknown field'],
    [{ devices: [{ ...device('a'), expires: 1 }] }, 'unknown field'],
    [{ expiresAt: Math.floor(Date.now() / 1000) + 86_400 }, 'milliseconds'],
    [{ expiresAt: 9e15 }, 'milliseconds'],
    [{ devices: [{ ...device('a'), expiresAt: 1 }] }, 'the device "a"'],
    [{ devices: [device('a'), device('a')] }, 'repeated'],
    [{ devices: [device('my phone')] }, 'letters, digits'],
    [{ devices: Array.from({ length: 17 }, (_, index) => device(`${index}`)) }, 'at most 16'],
    [{ closed: true, devices: [device('a')] }, '"closed"'],
  ]) {
    expect(await register(changes)).toMatchObject({
      status: 400,
      message: expect.stringContaining(words),
    });
  }
  const devices = [device('b'), device('a')];
  expect(await register({ devices, version: 3 })).toMatchObject({
    status: 409,
    code: 'change-stale',
  });
  const answer = await register({ devices, version: 2 });
  expect(verifyKey(local.pins, 'a', answer, { acceptPromise: true }).devices).toEqual(
    devices.toReversed(),
  );
});

test('health and metrics tell a stale root, a failed epoch and a lost store', async () => {
  const { local, url, ask, register } = await served();
  const metrics = async () => (await fetch(`${url}/metrics`)).text();
  const stale = [expect.stringContaining('last signed an epoch')];
  expect(await ask('/healthz')).toMatchObject({ status: 503, problems: stale });
  const { registry } = local;
  local.role.registry = undefined;
  expect(await ask('/healthz')).toMatchObject({ status: 200, role: 'standby', warnings: stale });
  expect((await ask('/healthz/writer')).status).toBe(503);
  expect(await register({})).toMatchObject({ status: 503, code: 'busy' });

  local.role.registry = registry;
  await local.publish({ timestamp: Date.now() });
  await register({});
  expect(await ask('/healthz')).toMatchObject({ status: 200, healthy: true, role: 'writer' });
  const lines = (await metrics()).split('\n');
  for (const line of [
    'healthy 1',
    'writer 1',
    'signed_epoch 2',
    'open_promises 1',
    'request_seconds_count{method="POST",route="/registrations",status="200"} 1',
  ]) {
    expect(lines).toContain(`quorate_directory_${line}`);
  }

  local.role.failure = new QuorateError('no-quorum', 'Two members are down.');
  expect((await ask('/healthz')).problems).toEqual([
    expect.stringContaining('Two members are down'),
  ]);
  await registry.release();
  await local.directory.close();
  expect((await ask('/healthz')).problems).toContain('The store cannot be read.');
  expect(await metrics()).not.toContain('signed_epoch');
  expect(await ask('/keys?name=a')).toEqual({
    status: 503,
    code: 'store-failed',
    message: 'The server failed. Its log says why.',
  });
});

test('it serves TLS, takes up a renewed certificate, and keeps the old one over a broken one', async () => {
  const dir = scratchDir();
  const [old, renewed] = [await certificateFor('127.0.0.1'), await certificateFor('127.0.0.1')];
  const install = (cert, privateKey) => {
    writeFileSync(join(dir, 'cert.pem'), cert);
    writeFileSync(join(dir, 'key.pem'), privateKey);
  };
  const read = () => Certificate.read(dir, { certFile: 'cert.pem', keyFile: 'key.pem' });
  for (const [cert, privateKey, words] of [
    [old.key, old.cert, 'cert.pem holds no certificate'],
    [old.cert, '', 'key.pem holds no private key'],
    [old.cert, renewed.key, 'is not the key of'],
  ]) {
    install(cert, privateKey);
    await expect(read()).rejects.toThrow(words);
  }

  install(old.cert, old.key);
  const certificate = await read();
  const { app } = await (await LocalDirectory.create()).serve(certificate);
  const isTrustedBy = ({ cert }) => {
    const socket = connect({ host: '127.0.0.1', port: app.server.address().port, ca: cert });
    socket.write('GET /status HTTP/1.1\r\nHost: a\r\n\r\n');
    const answered = once(socket, 'data').then(([data]) => data.includes('200 OK'));
    return answered.catch(() => false).finally(() => socket.destroy());
  };
  install(renewed.cert, old.key);
  await expect.poll(() => certificate.isOutOfDate).toBe(true);
  expect([await isTrustedBy(old), await isTrustedBy(renewed)]).toEqual([true, false]);
  install(renewed.cert, renewed.key);
  await expect.poll(() => isTrustedBy(renewed)).toBe(true);
});
