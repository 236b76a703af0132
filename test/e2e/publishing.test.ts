import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { toHex, verifyAttestation } from '@quorate/core';
import { hostLimits } from '@quorate/host/system';
import { limits } from '@quorate/protocol';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { readConfig, writeConfig } from '../../packages/node/src/folder/config.js';
import { scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { announce, beginPut, HttpPublisher, put } from '../support/http-publisher.js';
import { seededRandom, TestLog, writeBlob } from '../support/logs.js';

/** About 300 kB, so that the blob goes through the spool. */
const manyLeaves = 4000;

let cluster: Cluster;
let publisher: HttpPublisher;
const urlOf = (node = 'node-1') => cluster.card(node).httpUrl;
const spoolFiles = () => readdirSync(cluster.path('node-1', 'spool'));
const spooled = () => spoolFiles().length;
const spooledSizes = () =>
  spoolFiles().map((file) => statSync(cluster.path('node-1', 'spool', file)).size);
const outcomeOf = ({ status, body }) => `${status} ${body.code ?? body.epoch}`;

async function newLog(name) {
  await cluster.addNamespace(name, publisher.publicKey);
  return new TestLog(name);
}

function opened(signed, options = {}) {
  const open = beginPut(urlOf(), signed, options);
  onTestFinished(() => void open.request.destroy());
  return open;
}

beforeAll(async () => {
  cluster = await Cluster.create('shamir');
  publisher = new HttpPublisher(cluster.admin.lineage.quorum);
  for (const node of cluster.members) {
    const path = cluster.path(node, 'config.json');
    // Left to itself, a member that found nothing would soon look only rarely.
    const settings = { sources: { pollSeconds: 86_400 }, publishing: node !== 'node-4' };
    await writeConfig(path, { ...(await readConfig(path)), ...settings });
  }
  await cluster.start(...cluster.members);
});
afterAll(() => cluster.destroy());

describe('PUT of an epoch', () => {
  test('signs small, large and empty blobs at any member, and answers a repeat alike', async () => {
    const log = await newLog('plain');
    const epochs = [log.next(3), log.next(manyLeaves), log.next(0)];
    expect(epochs[1].blob.length).toBeGreaterThan(limits.inlineProofBytesMax);
    expect(epochs[2].blob.length).toBeLessThan(1000);
    for (const [index, epoch] of epochs.entries()) {
      const signed = publisher.sign('plain', epoch);
      const answer = await put(urlOf(`node-${index + 1}`), signed);
      expect(answer.status).toBe(200);
      expect(verifyAttestation(answer.body, cluster.publicKey)).toMatchObject({
        namespace: 'plain',
        epoch: index + 1,
        digest: toHex(epoch.step.current),
      });
      expect(await put(urlOf('node-2'), signed)).toEqual(answer);
    }
    await expect.poll(spooled).toBe(0);
  });

  test('takes epochs that are sent without waiting for each answer', async () => {
    const log = await newLog('backlog');
    const puts = Array.from({ length: 80 }, (_, index) =>
      publisher.sign('backlog', log.next(index === 5 ? manyLeaves : 1)),
    );
    const first = opened(puts[0], { headers: { ...puts[0].headers, expect: '100-continue' } });
    await once(first.request, 'continue');
    const later = puts.slice(1).map((signed) => put(urlOf(), signed));
    first.request.end(puts[0].body);
    const answers = await Promise.all([first.answer, ...later]);
    expect(answers.map(outcomeOf)).toEqual(puts.map((_, index) => `200 ${index + 1}`));
  });

  test('refuses before it asks for the body, and needs none for a repeat', async () => {
    const log = await newLog('early');
    const [first, second, third] = [log.next(), log.next(manyLeaves), log.next()];
    const signed = publisher.sign('early', first);
    await put(urlOf(), signed);
    const next = publisher.sign('early', second);
    const withHeader = (name, value) => ({ ...next, headers: { ...next.headers, [name]: value } });
    const without = (name) => {
      const { [name]: _, ...headers } = next.headers;
      return { ...next, headers };
    };
    const stranger = new HttpPublisher(cluster.admin.lineage.quorum);
    const rival = new TestLog('another history').next();
    const cases = [
      ['200 1', signed],
      ['403 unauthorized', stranger.sign('early', first)],
      ['403 unauthorized', stranger.sign('early', second)],
      ['403 unauthorized', without('quorate-signature')],
      ['403 unauthorized', withHeader('content-length', `${second.blob.length + 1}`)],
      ['403 unauthorized', withHeader('quorate-proof-hash', '00'.repeat(32))],
      ['400 usage', withHeader('quorate-signature', 'abc')],
      ['400 usage', without('quorate-proof-hash')],
      ['400 usage', { ...next, path: next.path.replace('/2/', '/-2/') }],
      ['400 usage', { ...next, path: `${next.path}ff` }],
      ['404 not-found', { ...next, path: next.path.replace('/epochs/', '/epoch/') }],
      ['411 usage', without('content-length')],
      ['413 proof-too-large', withHeader('content-length', `${limits.proofBytesMax + 1}`)],
      ['404 namespace-unknown', publisher.sign('nowhere', second)],
      ['409 epoch-gap', publisher.sign('early', third)],
      ['409 fork', publisher.sign('early', rival)],
    ];
    for (const [expected, one] of cases) {
      const { request, answer } = opened(one, {
        headers: { ...one.headers, expect: '100-continue' },
      });
      let wasAsked = false;
      request.on('continue', () => {
        wasAsked = true;
      });
      expect([outcomeOf(await answer), wasAsked]).toEqual([expected, false]);
    }
    await expect
      .poll(async () => (await cluster.get('node-1', '/evidence')).evidence)
      .toMatchObject([{ kind: 'publisher-fork' }]);
  });

  test.each([
    ['epochs', 'namespace-unknown'],
    ['mistyped', 'not-found'],
  ])(
    'gets its refusal on /%s to a client that reads nothing until it has sent everything',
    async (route, code) => {
      const blob = Buffer.alloc(32 * 2 ** 20);
      const { path, headers } = publisher.sign('nowhere', { ...new TestLog('any').next(), blob });
      const lines = Object.entries({ host: 'node', connection: 'close', ...headers });
      const socket = connect(Number(new URL(urlOf()).port), '127.0.0.1').pause();
      socket.write(
        `PUT ${path.replace('epochs', route)} HTTP/1.1\r\n${lines.map((one) => `${one.join(': ')}\r\n`).join('')}\r\n`,
      );
      const failure = await new Promise((sent) => socket.on('error', sent).write(blob, sent));
      expect(failure).toBeFalsy();
      expect(await text(socket)).toMatch(new RegExp(`^HTTP/1.1 404 .*"${code}"`, 's'));
    },
  );

  test.each([3, manyLeaves])(
    'refuses other bytes, and an invalid proof of %i leaves',
    async (leaves) => {
      const name = `flawed-${leaves}`;
      const epoch = (await newLog(name)).next(leaves);
      const signed = publisher.sign(name, epoch);
      const altered = epoch.blob.with(-1, epoch.blob.at(-1) ^ 1);
      expect(await put(urlOf(), { ...signed, body: altered })).toMatchObject({
        status: 400,
        body: { code: 'proof-unavailable', message: expect.stringContaining('SHA-256') },
      });
      const invalid = publisher.sign(name, { ...epoch, blob: altered });
      expect(outcomeOf(await put(urlOf(), invalid))).toBe('422 proof-current-mismatch');
      expect(outcomeOf(await put(urlOf(), signed))).toBe('200 1');
      await expect.poll(spooled).toBe(0);
    },
  );

  test('strangers who replay a request neither block its publisher nor fill the spool', async () => {
    const signed = publisher.sign('replayed', (await newLog('replayed')).next(manyLeaves));
    const { unprovenUploadsMax } = hostLimits;
    const rubbish = seededRandom('rubbish')(signed.body.length - 1);
    const silent = Array.from({ length: 50 }, () => opened(signed));
    const evicted = [];
    const stalling = Array.from({ length: 3 * unprovenUploadsMax }, () => {
      const replay = opened(signed);
      replay.request.write(rubbish);
      void replay.answer.then((answer) => evicted.push(outcomeOf(answer)));
      return replay;
    });
    await expect.poll(() => evicted.length).toBe(2 * unprovenUploadsMax);
    expect(new Set(evicted)).toEqual(new Set(['503 busy']));
    await expect.poll(spooled).toBe(unprovenUploadsMax);

    expect(outcomeOf(await put(urlOf(), signed))).toBe('200 1');
    // Those that still wait are told the same, and their files go.
    expect(outcomeOf(await silent[0].answer)).toBe('200 1');
    await Promise.all(stalling.map(({ answer }) => answer));
    await expect.poll(spooled).toBe(0);
  });

  test('an upload outlasts a crowd of connections, and a sender that leaves withdraws nothing', async () => {
    const signed = publisher.sign('crowded', (await newLog('crowded')).next(manyLeaves));
    const { request } = opened(signed);
    request.write(signed.body.subarray(0, -1));
    await expect.poll(spooled).toBe(1);
    const crowd = [];
    onTestFinished(() => crowd.forEach((socket) => void socket.destroy()));
    let dropped = 0;
    while (dropped === 0 && crowd.length < 2 * hostLimits.httpConnectionsMax) {
      const socket = connect(Number(new URL(urlOf()).port), '127.0.0.1').resume();
      crowd.push(socket.on('error', () => undefined).on('close', () => dropped++));
      await once(socket, 'connect');
    }
    expect(dropped).toBeGreaterThan(0);

    // The others are held still, so that the sender has gone before anything is signed.
    const others = cluster.members.slice(1).map((node) => cluster.process(node).child);
    const signal = (name) => others.forEach((child) => void child.kill(name));
    onTestFinished(() => signal('SIGCONT'));
    signal('SIGSTOP');
    request.end(signed.body.subarray(-1));
    await expect.poll(spooledSizes).toEqual([signed.body.length]);
    await cluster.get('node-1', '/status');
    request.destroy();
    await cluster.get('node-1', '/status');
    signal('SIGCONT');
    await expect.poll(() => cluster.get('node-2', '/namespaces/crowded/audits/1')).toBeDefined();
  });

  test('a repeat works after the key was replaced, and nothing new does', async () => {
    const log = await newLog('revoked');
    const [first, second] = [log.next(), log.next()].map((one) => publisher.sign('revoked', one));
    await put(urlOf(), first);
    await cluster.json('namespace', 'disable', 'revoked', '--via', 'node-1');
    expect(outcomeOf(await put(urlOf(), second))).toBe('409 namespace-disabled');
    const { publicKey } = cluster.admin.identity.signer;
    await cluster.json(
      'namespace',
      'set',
      'revoked',
      '--publisher-key',
      publicKey,
      '--via',
      'node-1',
    );
    expect(outcomeOf(await put(urlOf(), first))).toBe('200 1');
    expect(outcomeOf(await put(urlOf(), second))).toBe('403 unauthorized');
  });
});

describe("Plexi's POST of an epoch", () => {
  const wordOf = ({ step }) => ({ epoch: step.epoch, digest: toHex(step.current) });

  test('answers once the members have verified the epoch at the source', async () => {
    const [bucket, log] = [scratchDir(), new TestLog('sourced')];
    await cluster.json('namespace', 'add', 'sourced', '--source', bucket);
    const post = (body, node) => announce(urlOf(node), 'sourced', body);
    for (const node of ['node-1', 'node-2', 'node-3']) {
      const epoch = log.next();
      expect(await post(wordOf(epoch), node)).toMatchObject({
        status: 424,
        body: { code: 'proof-unavailable', message: expect.stringContaining('blob first') },
      });
      writeBlob(bucket, epoch);
      const { body } = await post(wordOf(epoch), node);
      expect(verifyAttestation(body, cluster.publicKey)).toMatchObject(wordOf(epoch));
      for (const member of cluster.members) {
        const path = `/namespaces/sourced/audits/${body.epoch}`;
        await expect.poll(() => cluster.get(member, path)).toEqual(body);
      }
      expect(await post(wordOf(epoch))).toEqual({ status: 200, body });
    }

    const digest = '11'.repeat(32);
    expect(outcomeOf(await post({ epoch: 3, digest }))).toBe('409 fork');
    expect(outcomeOf(await post({ epoch: 9, digest }))).toBe('409 epoch-gap');
    // The caller's word never picks the root.
    writeBlob(bucket, log.next());
    expect(outcomeOf(await post({ epoch: 4, digest }))).toBe('409 fork');

    const flawed = log.next();
    writeBlob(bucket, { ...flawed, step: { ...flawed.step, current: Buffer.from(digest, 'hex') } });
    expect(outcomeOf(await post({ epoch: 5, digest }))).toBe('422 proof-current-mismatch');
    await cluster.json('namespace', 'disable', 'sourced', '--via', 'node-1');
    expect(outcomeOf(await post(wordOf(flawed)))).toBe('409 namespace-disabled');
  });

  test('names what is wrong with a request', async () => {
    const word = wordOf((await newLog('unsourced')).next());
    const post = async (name, body) => outcomeOf(await announce(urlOf(), name, body));
    expect(await post('unsourced', word)).toBe('403 unauthorized');
    expect(await post('nowhere', word)).toBe('404 namespace-unknown');
    for (const body of [undefined, [], { ...word, epoch: '1' }, { ...word, digest: 'ab' }]) {
      expect(await post('unsourced', body)).toBe('400 usage');
    }
  });
});

test('an operator can turn both routes off, and the node still serves reads', async () => {
  const signed = publisher.sign('off', (await newLog('off')).next());
  expect(outcomeOf(await put(urlOf('node-4'), signed))).toBe('404 not-found');
  expect(outcomeOf(await announce(urlOf('node-4'), 'off', {}))).toBe('404 not-found');
  await expect.poll(() => cluster.get('node-4', '/namespaces/off/audits/0')).toBeDefined();
});

test('without a quorum a member says so, and calls no request wrong', async () => {
  const log = await newLog('alone');
  const [bucket, sourced] = [scratchDir(), new TestLog('lonely').next()];
  await cluster.json('namespace', 'add', 'lonely', '--source', bucket, '--via', 'node-1');
  await cluster.kill('node-3', 'node-4');
  writeBlob(bucket, sourced);
  const [first, second] = [log.next(), log.next()].map((one) => publisher.sign('alone', one));
  const answers = await Promise.all([
    put(urlOf(), first),
    put(urlOf('node-2'), second),
    announce(urlOf(), 'lonely', { epoch: 1, digest: toHex(sourced.step.current) }),
  ]);
  expect(answers.map(outcomeOf)).toEqual(Array(3).fill('503 no-quorum'));
  await cluster.start('node-3');
  await expect.poll(async () => outcomeOf(await put(urlOf(), first))).toBe('200 1');
});

test('none of this made a node meet an internal error', () => {
  const lines = ['node-1', 'node-2'].flatMap((node) => cluster.process(node).log);
  expect(lines.filter(({ msg }) => msg.includes('internal error'))).toEqual([]);
});
