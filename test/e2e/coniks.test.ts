import { readFileSync, writeFileSync } from 'node:fs';
import { prepareEpoch } from '@quorate/client';
import { verifyAttestation } from '@quorate/core';
import { linkHashOf, readStrs, stepOfStr } from '@quorate/core/coniks';
import { schemes } from '@quorate/core/custody';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readConfig, writeConfig } from '../../packages/node/src/folder/config.js';
import { failureOf, quorate, quorateJson } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import {
  coniksFixture,
  historyIn,
  readConiksFixture,
  startConiksServer,
} from '../support/coniks-server.js';
import { TestLog } from '../support/logs.js';

const { cases, exchanges } = readConiksFixture('index.json');
const { signingPublicKeyHex, directoryIdentityHex } = readConiksFixture('keys.json');
const strsIn = (name) => readStrs(readFileSync(coniksFixture(`history/${name}.json`), 'utf8'));
const honest = strsIn('honest');
const codes = {
  'bad-link': 'link-broken',
  'bad-signature': 'signature-invalid',
  fork: 'fork',
  gap: 'epoch-gap',
  malformed: 'message-malformed',
};

// One quorum lives through all of these, in order.
describe.each(schemes)('a quorum that audits CONIKS under %s', (scheme) => {
  let cluster: Cluster;
  const servers = [];

  const add = (name, firstStr, ...flags) =>
    cluster.run(
      ...['namespace', 'add', name, '--kind', 'coniks', '--signing-key', signingPublicKeyHex],
      ...['--first-str', coniksFixture(firstStr), '--via', 'node-1', ...flags],
    );
  const statusOf = async (name, node = 'node-1') =>
    (await cluster.get(node, '/status')).namespaces.find((namespace) => namespace.name === name);
  const forksOf = async (name) =>
    (await cluster.get('node-1', '/evidence')).evidence.filter(({ summary }) =>
      summary.includes(`of ${name} signed`),
    );
  const audit = async (body, node = 'node-1') =>
    (await fetch(`${cluster.card(node).httpUrl}/coniks`, { method: 'POST', body })).text();
  const quorumFile = () => ['--quorum', cluster.path('quorum.json')];
  const origin = () => ['--from', cluster.card('node-1').httpUrl, ...quorumFile()];
  const serve = async (address, options?) => {
    servers.push(await startConiksServer(address, options));
    return servers.at(-1);
  };

  beforeAll(async () => {
    cluster = await Cluster.create(scheme);
    for (const node of cluster.members) {
      const path = cluster.path(node, 'config.json');
      const sources = { pollSeconds: 0.5, stallSeconds: 5 };
      await writeConfig(path, { ...(await readConfig(path)), sources });
    }
    await cluster.start(...cluster.members);
  });
  afterAll(async () => {
    await cluster.destroy();
    for (const server of servers) server.stop();
  });

  test('follows a stock server beside an akd log, across a roster change', async () => {
    const server = await serve(cluster.ports.take());
    const log = new TestLog('beside');
    server.strs = historyIn('honest-head');
    expect((await add('people', 'str/epoch-0.json', '--source', server.url)).status).toBe(0);
    await cluster.addNamespace('phones');
    await cluster.submit('phones', log.next());
    await expect.poll(() => statusOf('people')).toMatchObject({ epoch: 8 });

    await cluster.makeNewcomer('east');
    await cluster.start('east');
    await cluster.json('member', 'replace', 'node-4', cluster.path('east', 'card.json'));
    server.strs = historyIn('honest');
    await cluster.submit('phones', log.next());
    await expect
      .poll(async () => (await cluster.get('east', '/status')).namespaces)
      .toMatchObject([
        { name: 'people', kind: 'coniks', epoch: 19, source: { error: null } },
        { name: 'phones', kind: 'akd', epoch: 2 },
      ]);
    await expect.poll(() => statusOf('people')).toMatchObject({ epoch: 19 });
    expect([...server.types]).toEqual([5, 3]);

    const mirror = cluster.path('mirror');
    await quorateJson(['mirror', ...origin(), '--to', mirror]);
    expect((await quorate(['ledger', 'verify', mirror, ...quorumFile()])).status).toBe(0);
    const digestIn = (name, epoch) => {
      const path = cluster.path('mirror', 'namespaces', name, 'audits', String(epoch));
      return verifyAttestation(JSON.parse(readFileSync(path, 'utf8')), cluster.publicKey).digest;
    };
    expect(digestIn('people', 0)).toBe(directoryIdentityHex);
    expect(digestIn('people', 19)).toBe(linkHashOf(honest[19]));
    expect(digestIn('phones', 2)).toBe((await statusOf('phones', 'east')).digest);
  });

  test('answers auditing requests as coniks-go does, from a member that joined late too', async () => {
    const auditing = exchanges.filter(({ request }) => request.startsWith('{"Type":4'));
    expect(auditing).toHaveLength(3);
    for (const { request, response } of auditing) {
      expect(await audit(request)).toBe(readFileSync(coniksFixture(response), 'utf8').trim());
    }
    const { Request } = JSON.parse(auditing[0].request);
    const ask = (range, Type = 4) =>
      audit(JSON.stringify({ Type, Request: { ...Request, ...range } }), 'east');
    expect(JSON.parse(await ask({ StartEpoch: 0 })).DirectoryResponse.STR).toEqual(
      historyIn('honest'),
    );
    const refused = [
      ask({ EndEpoch: undefined }),
      ask({ StartEpoch: -1 }),
      ask({ DirInitSTRHash: [1] }),
      ask({}, 5),
      audit('{'),
      audit(undefined),
    ];
    expect(new Set(await Promise.all(refused))).toEqual(new Set(['{"Error":106}']));
  });

  test("a client finds its view in the quorum's, or finds it split", async () => {
    const compare = async (branch) => {
      const state = ['--state', cluster.path(`${branch}.json`)];
      const trusted = coniksFixture(`history/${branch}.json`);
      await quorateJson([
        'coniks',
        'init',
        trusted,
        '--signing-key',
        signingPublicKeyHex,
        ...state,
      ]);
      const quorum = ['--from', cluster.card('east').httpUrl, '--key', cluster.publicKey];
      return quorate(['coniks', 'compare', '--namespace', 'people', ...quorum, ...state]);
    };
    expect(await compare('honest')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('epoch 19'),
    });
    expect(failureOf(await compare('fork'))).toEqual({ status: 1, code: 'fork' });
  });

  test('names the first epoch of a fork at the source, and proves it offline', async () => {
    Object.assign(servers[0], { strs: historyIn('fork').slice(0, 15), oldest: 6 });
    await expect
      .poll(async () => (await statusOf('people')).source.error)
      .toMatch(/^From epoch 8 on/);
    await expect.poll(() => forksOf('people')).toMatchObject([{ kind: 'directory-fork' }]);
    await cluster.json('namespace', 'set', 'people', '--no-source');

    const [{ id }] = await forksOf('people');
    const file = cluster.path('fork.json');
    await quorateJson(['evidence', 'export', id, ...origin(), '--out', file]);
    const verify = () => quorate(['evidence', 'verify', file, ...quorumFile()]);
    expect((await verify()).stdout).toMatch(
      new RegExp(`two roots for epoch 8.*\n.*${signingPublicKeyHex}`),
    );

    const document = JSON.parse(readFileSync(file, 'utf8'));
    const [signed, { rival }] = [stepOfStr(honest[8]).record, document.evidence];
    const unsigned = `${rival.slice(0, 40)}${'0'.repeat(16)}${rival.slice(56)}`;
    for (const other of [signed, stepOfStr(honest[9]).record, unsigned, `${rival}00`, '00']) {
      const evidence = { ...document.evidence, rival: other };
      writeFileSync(file, JSON.stringify({ ...document, evidence }));
      expect(failureOf(await verify())).toEqual({ status: 1, code: 'evidence-invalid' });
    }
  });

  test('follows history requests on a Unix socket, and tells what is wrong there', async () => {
    const server = await serve(cluster.path('coniks.sock'), { isStock: false });
    const hasError = (pattern) =>
      expect.poll(async () => (await statusOf('local')).source.error).toMatch(pattern);
    server.strs = historyIn('bad-signature-other-key');
    await add('local', 'history/honest-head.json', '--source', server.url);
    await hasError(/epoch 4 is not signed by the directory's key/);
    server.strs = historyIn('honest').slice(0, 6);
    await expect.poll(() => statusOf('local')).toMatchObject({ epoch: 5, source: { error: null } });
    server.garbage = '<html>';
    await hasError(/is not JSON/);
    expect(await forksOf('local')).toEqual([]);
    await cluster.json('namespace', 'disable', 'local');
  });

  test.each(cases.filter(({ kind }) => kind === 'audit'))(
    'the case $id is $expected',
    async ({ id, trusted, steps }) => {
      const added = await add(id, trusted);
      for (const { response, expected, atEpoch } of steps) {
        const before = await statusOf(id);
        const result = added.status
          ? added
          : await cluster.run('submit', id, coniksFixture(response), '--via', 'node-1');
        if (expected === 'ok') {
          const last = readStrs(readFileSync(coniksFixture(response), 'utf8')).at(-1);
          expect(result.status).toBe(0);
          expect((await statusOf(id)).epoch).toBe(Math.max(before.epoch, last.epoch));
          continue;
        }
        expect(failureOf(result)).toEqual({ status: 1, code: codes[expected] });
        if (atEpoch !== undefined)
          expect(result.stderr).toMatch(RegExp(`epoch ${atEpoch}\\b`, 'i'));
        expect((await statusOf(id))?.digest).toBe(before?.digest);
        const forks = expected === 'fork' ? [expect.stringContaining(`epoch ${atEpoch}:`)] : [];
        await expect
          .poll(async () => (await forksOf(id)).map(({ summary }) => summary))
          .toEqual(forks);
      }
    },
  );

  test("members take nothing but the directory's signature, whatever the command checked", async () => {
    const { identity, lineage } = cluster.admin;
    await add('guarded', 'str/epoch-0.json', '--publisher-key', identity.signer.publicKey);
    const send = async (name, step, proof?) => {
      const { request, attachment } = await prepareEpoch(
        identity.signer,
        lineage.quorum,
        { name },
        step,
        proof,
      );
      return cluster
        .withClient('node-1', (client) => client.submit(request, attachment))
        .then(
          () => 'signed',
          ({ code }) => code,
        );
    };
    const step = stepOfStr(honest[1]);
    const altered = stepOfStr({ ...honest[1], treeHash: new Uint8Array(32) });
    expect(await send('guarded', altered)).toBe('signature-invalid');
    expect(await send('guarded', { ...step, current: 'ab'.repeat(32) })).toBe('unauthorized');
    expect(await send('guarded', { ...step, record: undefined })).toBe('unauthorized');
    expect(await send('guarded', step, new Uint8Array(1))).toBe('unauthorized');
    expect(await send('guarded', stepOfStr(strsIn('broken-previous-epoch')[4]))).toBe(
      'link-broken',
    );
    expect(await send('phones', { ...step, epoch: 3 })).toBe('entry-invalid');
    expect(await send('guarded', step)).toBe('signed');
    await cluster.json('namespace', 'disable', 'honest', '--via', 'node-1');
    expect(await send('honest', stepOfStr(strsIn('fork')[12]))).toBe('fork');

    const first = stepOfStr(honest[0]);
    const register = (firstRecord, digest) =>
      cluster.change({
        type: 'namespace-add',
        name: 'misrooted',
        log: { kind: 'coniks', signingKey: signingPublicKeyHex, firstRecord },
        root: { epoch: 0, digest },
        publisherKey: null,
        source: null,
      });
    await expect(register(first.record, step.current)).rejects.toMatchObject({
      code: 'entry-invalid',
    });
    await expect(register(altered.record, step.current)).rejects.toMatchObject({
      code: 'signature-invalid',
    });
  });

  test.each([
    ['str/epoch-3.json', [], 'usage'],
    ['str/missing.json', [], 'file-unreadable'],
    ['keys.json', [], 'message-malformed'],
    ['str/epoch-0.json', ['--source', 'tcp://127.0.0.1'], 'usage'],
    ['str/epoch-0.json', ['--source', 'file:///nowhere'], 'entry-invalid'],
    ['str/epoch-0.json', ['--kind', 'akd'], 'usage'],
  ])('adding with %s and %j is refused', async (firstStr, flags, code) => {
    expect(failureOf(await add('refused', firstStr, ...flags)).code).toBe(code);
  });
});
