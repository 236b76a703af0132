import { randomBytes } from 'node:crypto';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { attestationOf, encodeEpochStatement, fromHex } from '@quorate/core';
import { forgeSubtreeReplacement } from '@quorate/core/akd';
import { custodyOf } from '@quorate/core/custody';
import { readIdentity } from '@quorate/host/identity';
import { encodeFrame } from '@quorate/protocol';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sharesOf } from '../../packages/core/test/custody/holders.js';
import { dial } from '../../packages/host/src/wss/dial.js';
import { voteStatement } from '../../packages/protocol/src/ledger/statements.js';
import { failureOf, quorate, quorateJson } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { seededRandom, TestLog } from '../support/logs.js';
import { schemesLedBy } from '../support/schemes.js';
import { shardsIn } from '../support/shards.js';

const kinds = ['double-vote', 'false-attestation', 'invalid-step', 'publisher-fork'];

// node-4 is down, and its identity is in hostile hands. One quorum lives through all of these.
describe.each(schemesLedBy('shamir'))('evidence under %s', (scheme) => {
  let cluster: Cluster;
  const log = new TestLog('evidence');
  const kindsOn = async (node) =>
    (await cluster.get(node, '/evidence')).evidence.map(({ kind }) => kind).sort();
  const fileOf = (kind) => cluster.path(`${kind}.json`);
  const verify = (file) =>
    quorate(['evidence', 'verify', file, '--quorum', cluster.path('quorum.json')]);

  async function report(attestation) {
    const { reports_uri } = await cluster.get('node-1', '/namespaces/log');
    const response = await fetch(cluster.card('node-1').httpUrl + reports_uri, {
      method: 'POST',
      body: JSON.stringify(attestation),
    });
    return { status: response.status, ...(await response.json()) };
  }

  /** What a thief with a threshold of shards can do. */
  async function signWithStolenKey(statement) {
    const { key } = cluster.admin.lineage.roster;
    const held = await Promise.all(cluster.members.map((node) => shardsIn(cluster.path(node))));
    const shards = held.map(([{ shard }]) => fromHex(shard));
    const { signing, shares } = sharesOf(
      custodyOf(scheme),
      { key, shards },
      [0, 1, 2],
      encodeEpochStatement(statement),
    );
    return attestationOf(
      statement,
      (await custodyOf(scheme).combine(signing, shares)).signature,
      key.publicKey,
    );
  }

  beforeAll(async () => {
    cluster = await Cluster.create(scheme);
    await cluster.start('node-1', 'node-2', 'node-3');
    await cluster.addNamespace('log');
  });
  afterAll(() => cluster.destroy());

  test('honest traffic, slips and false reports make none', async () => {
    const next = log.next(8);
    await expect(
      cluster.submit('log', { ...next, blob: next.blob.subarray(1) }),
    ).rejects.toMatchObject({ code: 'proof-malformed' });
    const attestation = await cluster.submit('log', next);
    await expect.poll(() => report(attestation)).toEqual({ status: 200, outcome: 'consistent' });
    expect(await report({ ...attestation, digest: '0'.repeat(64) })).toMatchObject({
      status: 400,
      code: 'signature-invalid',
    });
    expect(await kindsOn('node-1')).toEqual([]);
  });

  test('each kind is kept, and raises the alarm without halting the log', async () => {
    await expect(
      cluster.submit('log', new TestLog('rival').next(), 'node-1'),
    ).rejects.toMatchObject({ code: 'fork' });
    const forged = forgeSubtreeReplacement(log.set, seededRandom('forgery'));
    await expect(cluster.submit('log', forged, 'node-1')).rejects.toMatchObject({
      code: 'proof-labels-overlap',
    });

    const liar = await readIdentity(cluster.path('node-4', 'identity.json'));
    const socket = await dial(liar, cluster.card('node-1'), '/peer');
    for (const entryHash of ['a'.repeat(64), 'b'.repeat(64)]) {
      const place = { height: 3, ballot: { round: 0, leader: 'node-1', attempt: 0 }, entryHash };
      const signature = liar.signer.sign(
        voteStatement({ quorum: cluster.admin.lineage.quorum, ...place }, null),
      );
      socket.send(encodeFrame({ type: 'vote', ...place, nonceCommitment: null, signature }));
    }

    // Reported before the ledger has that epoch, it is held until the ledger can contradict it.
    const digest = randomBytes(32).toString('hex');
    const stolen = await signWithStolenKey({
      ciphersuite: 1,
      namespace: 'log',
      timestamp: Date.now(),
      epoch: 2,
      digest,
    });
    expect(await report(stolen)).toEqual({ status: 202, outcome: 'unconfirmed' });
    await cluster.submit('log', log.next(), 'node-1');

    await expect.poll(() => kindsOn('node-1')).toEqual(kinds);
    socket.terminate();
    expect(await report(stolen)).toMatchObject({ status: 200, outcome: 'contradiction' });
    expect(cluster.process('node-1').log.filter(({ level }) => level === 50)).toHaveLength(4);
  });

  test('it outlives a restart, and reaches a member that saw none of it', async () => {
    await cluster.kill('node-1', 'node-2', 'node-3');
    await cluster.start('node-1', 'node-4');
    expect(await kindsOn('node-1')).toEqual(kinds);
    await expect.poll(() => kindsOn('node-4')).toEqual(kinds);
  });

  test('it is exported, and checked with every node stopped', async () => {
    const from = ['--from', cluster.path('node-4')];
    const pieces = await quorateJson(['evidence', 'list', ...from]);
    for (const { id, kind } of pieces)
      await quorateJson(['evidence', 'export', id, ...from, '--out', fileOf(kind)]);
    await quorateJson(['mirror', ...from, '--to', cluster.path('mirror')]);
    await cluster.kill('node-1', 'node-4');

    for (const { kind, summary } of pieces)
      expect((await verify(fileOf(kind))).stdout).toContain(`Proven: ${summary}`);
    expect(await quorateJson(['evidence', 'list', '--from', cluster.path('mirror')])).toHaveLength(
      4,
    );
  });

  test.each([
    [
      'publisher-fork',
      'a root that the publisher did not sign',
      ({ rival }) => Object.assign(rival, { current: '0'.repeat(64) }),
    ],
    [
      'publisher-fork',
      'the same step twice',
      (all) => Object.assign(all, { rival: all.decision.entry.request }),
    ],
    ['publisher-fork', 'a decision with too few commits', ({ decision }) => decision.commits.pop()],
    ['double-vote', 'another name', (all) => Object.assign(all, { member: 'node-2' })],
    ['double-vote', 'the same vote twice', ({ votes }) => votes.fill(votes[0])],
    ['false-attestation', 'an altered attestation', ({ attestation }) => attestation.timestamp++],
    [
      'false-attestation',
      "the quorum's own attestation",
      ({ attestation, decision: { entry, signature } }) =>
        Object.assign(attestation, {
          timestamp: entry.timestamp,
          digest: entry.request.current,
          signature,
        }),
    ],
    ['invalid-step', 'another proof', (_all, proof) => writeFileSync(proof, 'x')],
    [
      'invalid-step',
      'a valid proof',
      (all, proof) => {
        all.request = JSON.parse(
          readFileSync(fileOf('publisher-fork'), 'utf8'),
        ).evidence.decision.entry.request;
        writeFileSync(proof, new TestLog('evidence').next(8).blob);
      },
    ],
  ])('a %s with %s is refused', async (kind, _what, forge) => {
    const document = JSON.parse(readFileSync(fileOf(kind), 'utf8'));
    const forgery = fileOf('forgery');
    cpSync(`${fileOf('invalid-step')}.proof`, `${forgery}.proof`);
    forge(document.evidence, `${forgery}.proof`);
    writeFileSync(forgery, JSON.stringify(document));
    expect(failureOf(await verify(forgery))).toEqual({ status: 1, code: 'evidence-invalid' });
  });
});
