// A real directory process and real nodes. The tests share them, and each goes on from the last.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fromHex } from '@quorate/core';
import { checkPromise, encodeName, verifyKey } from '@quorate/core/client';
import { decodeHistoryProof, verifyHistory } from '@quorate/core/lookup';
import type { PinsFile } from '@quorate/directory';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { failureOf, quorate, quorateJson, spawnQuorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { databaseFlags } from '../support/directory-folder.js';
import type { LogLine } from '../support/node-process.js';
import { newDatabase } from '../support/postgres.js';

const namespace = 'keys.example.org';
const keyOf = (digit) => String(digit).repeat(64);
const refusal = (code) => expect.objectContaining({ code });
let cluster: Cluster;
let pins: PinsFile;
let directory: { child: ChildProcess; log: LogLine[]; closed: Promise<unknown> };

const readJson = (...path) => JSON.parse(readFileSync(cluster.path(...path), 'utf8'));
const get = async (path) => (await fetch(`${pins.url}/${path}`)).json();
const answerAbout = (name) => get(`keys?name=${name}`);
const status = () => get('status');
const settled = () => expect.poll(status).toMatchObject({ promises: 0 });

async function start(folder = 'keys') {
  const child = spawnQuorate(['directory', 'serve', '--dir', cluster.path(folder)]);
  const log = [];
  directory = { child, log, closed: once(child, 'close') };
  createInterface({ input: child.stdout }).on('line', (line) => log.push(JSON.parse(line)));
  await logged({ msg: 'ready' });
}

function logged(fields) {
  const check = () => expect(directory.log).toContainEqual(expect.objectContaining(fields));
  return vi.waitFor(check, { timeout: 60_000 });
}

function stop(signal = 'SIGKILL') {
  directory?.child.kill(signal);
  return directory?.closed;
}

async function post(
  path,
  body,
  credential = readFileSync(cluster.path('keys/credential.txt'), 'utf8'),
) {
  const headers = { authorization: `Bearer ${credential.trim()}` };
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  const response = await fetch(`${pins.url}/${path}`, { method: 'POST', headers, body: text });
  return { status: response.status, ...(await response.json()) };
}

function asUser(...args) {
  const env = {
    QUORATE_PINS: cluster.path('keys/pins.json'),
    QUORATE_CREDENTIAL_FILE: cluster.path('keys/credential.txt'),
    QUORATE_STATE: cluster.path('state.json'),
  };
  return [['directory', ...args], { env }];
}

beforeAll(async () => {
  cluster = await Cluster.start('shamir');
  pins = await quorateJson([
    ...['directory', 'init', namespace, '--dir', cluster.path('keys')],
    ...['--quorum', cluster.path('quorum.json'), '--port', String(cluster.ports.take())],
    ...databaseFlags(await newDatabase()),
  ]);
  const settings = { ...readJson('keys/directory.json'), epochSeconds: 0.1 };
  writeFileSync(cluster.path('keys/directory.json'), JSON.stringify(settings));
  const [backup, copy] = [cluster.path('backup'), ['--dir', cluster.path('old-copy')]];
  await quorateJson(['directory', 'backup', '--dir', cluster.path('keys'), '--out', backup]);
  await quorateJson([
    'directory',
    'restore',
    backup,
    ...copy,
    ...databaseFlags(await newDatabase()),
  ]);
  await cluster.json('namespace', 'add', namespace, '--publisher-key', pins.directoryKey);
  await start();
  await logged({ msg: 'epoch signed' });
});
afterAll(() => Promise.all([stop(), cluster?.destroy()]));

test('a user registers, changes a strict key, and is told of a version made by another', async () => {
  const keyFolder = cluster.path('first-key');
  const { publicKey } = await quorateJson(['keygen', '--dir', keyFolder]);
  const registered = await quorateJson(
    ...asUser('register', 'user-1', '--key', publicKey, '--policy', 'strict'),
  );
  expect(registered).toMatchObject({ key: publicKey, promise: { dueEpoch: 2 } });
  await settled();
  const quorum = ['--quorum', cluster.path('quorum.json'), '--max-age', '600'];
  const found = await quorateJson(...asUser('lookup', 'user-1', ...quorum));
  expect(found).toEqual({
    ...registered,
    promise: undefined,
    root: expect.objectContaining({ epoch: 2 }),
  });

  const change = ['register', 'user-1', '--key', keyOf(2), '--policy', 'normal'];
  expect(failureOf(await quorate(...asUser(...change))).code).toBe('policy-violated');
  await quorateJson(...asUser(...change, '--sign-with', keyFolder));
  await settled();
  expect((await quorateJson(...asUser('monitor', 'user-1'))).checkedThrough).toBe(2);

  await post('registrations', { name: 'user-1', key: keyOf(3), policy: 'normal' });
  await settled();
  expect(await quorate(...asUser('monitor', 'user-1', '--every', '1'))).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(`Version 3 is published with the key ${keyOf(3)}`),
  });
  expect((await quorate(...asUser('monitor', 'user-1', '--accept-through', '3'))).status).toBe(0);
  const { versions } = await quorateJson(...asUser('history', 'user-1'));
  expect(versions.map(({ key }) => key)).toEqual([publicKey, keyOf(2), keyOf(3)]);
});

test("it lets a browser post with a credential, and is not ended by log rotation's signal", async () => {
  directory.child.kill('SIGHUP');
  const { status, headers } = await fetch(`${pins.url}/registrations`, { method: 'OPTIONS' });
  expect(status).toBe(204);
  expect(headers.get('access-control-allow-headers')).toContain('authorization, content-type');
  expect(await post('nowhere', {})).toMatchObject({ status: 404, code: 'not-found' });
});

test('it answers in bulk, and with the most recent versions', async () => {
  const { answers } = await post('keys', { names: ['user-1', 'user-9'] });
  expect(verifyKey(pins, 'user-1', answers[0]).key).toBe(keyOf(3));
  expect(() => verifyKey(pins, 'user-9', answers[1])).toThrow(refusal('name-unregistered'));

  const { attestation, proof } = await get('akd/history?name=user-1&mostRecent=2');
  const view = {
    ...pins,
    ...attestation,
    vrfKey: fromHex(pins.vrfKey),
    root: fromHex(attestation.digest),
  };
  const history = decodeHistoryProof(fromHex(proof));
  expect(verifyHistory(view, encodeName('user-1'), history, { mostRecent: 2 })).toHaveLength(2);
});

test('a bad request gets a named error', async () => {
  const good = { name: 'user-9', key: keyOf(0), policy: 'normal' };
  expect(await post('registrations', good, 'wrong')).toMatchObject({
    status: 401,
    code: 'unauthorized',
  });
  for (const bad of [
    '',
    '{',
    { ...good, key: 'ab' },
    { ...good, name: '' },
    { ...good, policy: 'strict' },
  ]) {
    expect(await post('registrations', bad)).toMatchObject({ status: 400, code: 'usage' });
  }
  expect((await post('keys', { names: Array(101).fill('user-1') })).code).toBe('usage');
  for (const path of ['keys', '%zz']) expect((await get(path)).code).toBe('usage');
  expect((await get(`99/${keyOf(0)}/${keyOf(0)}`)).code).toBe('not-found');
  expect((await status()).promises).toBe(0);
});

test('killed with an epoch unsigned, it keeps its promises and its one history', async () => {
  await cluster.json('namespace', 'disable', namespace);
  const { signedEpoch } = await status();
  const register = async (name) =>
    (await post('registrations', { name, key: keyOf(4), policy: 'normal' })).promise;
  const early = await register('user-2');
  await logged({ code: 'namespace-disabled' });
  const late = await register('user-3');
  expect([early.dueEpoch, late.dueEpoch]).toEqual([signedEpoch + 1, signedEpoch + 2]);
  const listing = await (await fetch(`${pins.url}/?list-type=2&prefix=${early.dueEpoch}/`)).text();

  await stop();
  await start();
  const answer = await answerAbout('user-2');
  expect(answer).toMatchObject({ attestation: { epoch: signedEpoch }, promise: early });
  expect(checkPromise(pins, early, answer)).toBe('pending');

  await cluster.json('namespace', 'enable', namespace);
  await settled();
  for (const promise of [early, late]) {
    expect(checkPromise(pins, promise, await answerAbout(promise.name))).toBe('kept');
  }
  const signed = directory.log.find(({ msg }) => msg === 'epoch signed');
  expect(listing).toContain(`/${signed.digest}</Key>`);
});

test('the quorum can follow it as a source', async () => {
  await cluster.json('namespace', 'add', 'followed', '--source', pins.url);
  const { epoch, digest } = (await answerAbout('user-1')).attestation;
  await expect
    .poll(() => cluster.get('node-1', `/namespaces/followed/audits/${epoch}`))
    .toMatchObject({ digest });
});

test('the client follows a new key, and checks commits across a change of roster', async () => {
  const before = { answer: await answerAbout('user-1'), quorum: readJson('quorum.json') };
  await cluster.start((await cluster.makeNewcomer('node-5')).name);
  await cluster.json('member', 'add', cluster.path('node-5/card.json'));
  await cluster.json('rotate-key');
  await post('registrations', { name: 'user-4', key: keyOf(5), policy: 'normal' });
  await settled();
  const answer = await answerAbout('user-1');
  const quorum = readJson('quorum.json');
  expect(quorum.publicKey).not.toBe(pins.quorumKey);
  for (const each of [before.answer, answer]) {
    expect(verifyKey(pins, 'user-1', each, { quorum }).key).toBe(keyOf(3));
  }
  expect(() => verifyKey(pins, 'user-1', { ...answer, info: null })).toThrow(
    refusal('signature-invalid'),
  );

  const { decision } = answer;
  const three = decision.commits.slice(0, 3);
  for (const forged of [
    null,
    before.answer.decision,
    { ...decision, commits: three },
    { ...decision, commits: [...three, three[0]] },
    { ...decision, ballot: { ...decision.ballot, round: 99 } },
  ]) {
    expect(() => verifyKey(pins, 'user-1', { ...answer, decision: forged }, { quorum })).toThrow(
      refusal('certificate-invalid'),
    );
  }
});

test('stopped, it can be pruned; and an old copy of it publishes nothing', async () => {
  expect(await stop('SIGTERM')).toEqual([0, null]);
  const prune = ['directory', 'prune', '--dir', cluster.path('keys'), '--through', '100'];
  // The only name that has changed was strict from its first version.
  expect(await quorateJson(prune)).toEqual({ pruned: 0 });
  expect(failureOf(await quorate(...asUser('lookup', 'user-1')))).toEqual({
    status: 3,
    code: 'unreachable',
  });

  await start('old-copy');
  await logged({ code: 'folder-damaged' });
  expect((await status()).publishedEpoch).toBe(0);
});
