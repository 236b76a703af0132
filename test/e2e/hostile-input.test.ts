// Rule 9, against real processes. Every flood is bounded, and stays on this test's own nodes.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { readIdentity } from '@quorate/host/identity';
import { encodeFrame, limits } from '@quorate/protocol';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { dial } from '../../packages/host/src/wss/dial.js';
import { paths } from '../../packages/host/src/wss/paths.js';
import { Dice } from '../simulation/world/dice.js';
import { failureOf, quorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { hostileVariantOf } from '../support/hostile-values.js';
import { Impostor } from '../support/impostor.js';
import { TestLog } from '../support/logs.js';
import { isFullRun } from '../support/schemes.js';

const honest = ['node-1', 'node-2', 'node-3'];
const log = new TestLog('hostile');
let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.create('frost');
  await cluster.start(...honest);
  await cluster.addNamespace('log');
});
afterAll(() => cluster.destroy());

const urlOf = (path) => cluster.card('node-1').httpUrl + path;

// With node-4 turned hostile, every honest node is needed for this.
afterEach(async () => {
  expect(await cluster.submit('log', log.next(), 'node-1')).toMatchObject({ namespace: 'log' });
  for (const name of honest) {
    const metrics = await (await fetch(`${cluster.card(name).httpUrl}/metrics`)).text();
    expect(metrics).toContain('quorate_internal_errors_total 0\n');
  }
});

const zeros = (digits) => '0'.repeat(digits);

function unapprovedChange(url, cards) {
  const add = Array(cards).fill({ name: 'a', url, httpUrl: null, identityKey: zeros(64) });
  const action = { type: 'roster', add, remove: [], move: [], absent: [] };
  const change = { quorum: zeros(64), generation: 0, expiresAt: 0, nonce: zeros(32), action };
  return { type: 'change', approvals: [], change };
}

/** Returns why the node hung up. */
async function sendUntilRefused(sender, path, frames, target = 'node-1') {
  const identity = await readIdentity(cluster.path(sender, 'identity.json'));
  const socket = await dial(identity, cluster.card(target), path);
  socket.resume();
  for (const frame of frames) socket.send(frame);
  const [code, reason] = await once(socket, 'close');
  return `${code} ${reason}`;
}

test.each([
  ['member', 'node-4', paths.peer, (request) => ({ type: 'prepare', request })],
  [
    'client',
    'admin',
    paths.client,
    (request) => ({ type: 'submit', id: 1, request, timeoutMs: 1, patient: false }),
  ],
])("a %s's odd URL closes its connection, cold and warm", async (_who, sender, path, wrap) => {
  // Latin-1 text whose bytes, read as UTF-8, are a good host name.
  const odd = encodeFrame(wrap(unapprovedChange('wss://\u00c3\u009f.a', 1)));
  const warming = Array(300).fill(encodeFrame(wrap(unapprovedChange('wss://a.b', 64))));
  for (const frames of [[odd], [...warming, odd]]) {
    expect(await sendUntilRefused(sender, path, frames)).toMatch(/^1008 .*url: expected wss/);
  }
});

test.each([
  ['nested', '['.repeat(524_000) + ']'.repeat(524_000), 'is nested over 16 levels deep'],
  ['crowded', `[${'{},'.repeat(340_000)}0]`, `holds over ${limits.messageJson.valuesMax} values`],
])('a frame with a %s unknown field is refused before it is parsed', async (_what, pad, reason) => {
  const frame = `{"version":1,"body":{"type":"fetch","height":999},"pad":${pad}}`;
  expect(await sendUntilRefused('node-4', paths.peer, [frame])).toBe(`1008 The message ${reason}.`);
});

test('messages with hostile values in every field stop nothing, cold or warm', async () => {
  const { decisions } = await cluster.get('node-1', '/ledger/range');
  const { height, head: parent } = await cluster.get('node-1', '/ledger/head');
  const ballot = { round: 0, leader: 'node-4', attempt: 0 };
  const requests = [
    ...decisions.map(({ entry }) => entry.request),
    unapprovedChange('wss://a.b', 2),
  ];
  const seeds = requests.flatMap((request) => {
    const entry = {
      height: height + 1,
      parent,
      timestamp: Date.now(),
      proposer: 'node-4',
      request,
    };
    const votes = decisions[0].commits.map((commit) => ({ ...commit, nonceCommitment: '00' }));
    const lock = { entry, certificate: { ballot, votes } };
    return [
      { type: 'prepare', request, proof: 'AAAA' },
      { type: 'propose', ballot, entry, justification: lock.certificate },
      { type: 'certified', lock },
      { type: 'locked', height: height + 1, ballot, lock },
      { type: 'decided', decisions: [{ ...decisions[0], entry }] },
      { type: 'status', height, wish: 0, waiting: false },
      { type: 'evidence', ids: [parent] },
    ];
  });
  const dice = new Dice(9);
  const impostor = await Impostor.connect(cluster, 'node-4', 'node-2');
  for (let batch = 0; batch < (isFullRun ? 400 : 25); batch++) {
    for (let count = 0; count < 12; count++)
      impostor.send(hostileVariantOf(dice, dice.pick(seeds)));
    await impostor.settle();
  }
  expect(impostor.heard.filter(({ type }) => type === 'prepared').length).toBeGreaterThan(5);
  impostor.socket.terminate();
});

test('a peer that connects 200 times, and a client that is refused as often, leave a few lines', async () => {
  const { log: lines } = cluster.process('node-3');
  const before = lines.length;
  const identity = await readIdentity(cluster.path('node-4', 'identity.json'));
  for (let count = 0; count < 200; count++) {
    (await dial(identity, cluster.card('node-3'), paths.peer)).terminate();
  }
  await cluster.withClient('node-3', async (client) => {
    const refused = () => client.submit(unapprovedChange('wss://a.b', 1)).catch(({ code }) => code);
    for (let count = 0; count < 10; count++) {
      const codes = await Promise.all(Array.from({ length: 20 }, refused));
      expect(new Set(codes)).toEqual(new Set(['unauthorized']));
    }
  });
  expect(lines.length - before).toBeLessThan(60);
});

test.skipIf(process.platform === 'win32')(
  'stray signals end nothing, and open no debugger',
  async () => {
    const node = cluster.process('node-1');
    for (const signal of ['SIGHUP', 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGPIPE'])
      node.child.kill(signal);
    await cluster.submit('log', log.next(), 'node-1');
    expect(node).toMatchObject({ isRunning: true, stderr: '' });
  },
);

test("a browser's preflight passes, and every failure has a code and a message", async () => {
  const preflight = await fetch(urlOf('/namespaces/log/reports'), { method: 'OPTIONS' });
  expect(preflight.status).toBe(204);
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    'access-control-allow-origin': '*',
    'access-control-allow-methods': expect.stringContaining('POST'),
    'access-control-allow-headers': expect.stringContaining('content-type'),
  });
  for (const [method, path, body, status, code] of [
    ['POST', '/nowhere', '{}', 404, 'not-found'],
    ['DELETE', '/info', undefined, 404, 'not-found'],
    ['GET', '/%', undefined, 400, 'usage'],
    ['POST', '/namespaces/log/reports', 'x'.repeat(20_000), 413, 'limit-exceeded'],
    ['POST', '/namespaces/log/reports', '['.repeat(9000), 400, 'file-unreadable'],
  ]) {
    const response = await fetch(urlOf(path), { method, body });
    expect([response.status, await response.json()]).toEqual([
      status,
      { code, message: expect.any(String) },
    ]);
  }
});

test.each(
  [
    ['['.repeat(20_000_000) + ']'.repeat(20_000_000), 'is nested over 32 levels deep'],
    [`[${'[],'.repeat(13_000_000)}0]`, 'holds over 2000000 values'],
  ].map(([text, limit]) => ({ text, limit })),
)('`verify` refuses 40 MB that $limit', async ({ text, limit }) => {
  writeFileSync(cluster.path('costly.json'), text);
  const result = await quorate(['verify', cluster.path('costly.json'), '--key', cluster.publicKey]);
  expect(failureOf(result)).toEqual({ status: 2, code: 'file-unreadable' });
  expect(result.stderr).toContain(limit);
});
