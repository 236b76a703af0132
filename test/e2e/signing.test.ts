import { createPublicKey, verify } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifyAttestation } from '@quorate/core';
import { forgeSubtreeReplacement } from '@quorate/core/akd';
import { limits } from '@quorate/protocol';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failureOf, quorate, quorateJson, quorateProcess, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { akdFixtures, seededRandom, TestLog, writeBlob } from '../support/logs.js';
import { PortBlock } from '../support/ports.js';
import { schemesLedBy } from '../support/schemes.js';

function verifiesWithNodeCrypto({ serialized_message, signature }, publicKey) {
  const x = Buffer.from(publicKey, 'hex').toString('base64url');
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  return verify(null, Buffer.from(serialized_message, 'hex'), key, Buffer.from(signature, 'hex'));
}

describe.each(schemesLedBy('frost'))('four nodes under %s', (scheme) => {
  let cluster: Cluster;
  const audit = (node, name, epoch) => cluster.get(node, `/namespaces/${name}/audits/${epoch}`);

  beforeAll(async () => {
    const dir = join(scratchDir(), 'cluster');
    const ports = await PortBlock.reserve();
    await quorateJson([
      'init',
      '--dir',
      dir,
      '--scheme',
      scheme,
      '--base-port',
      `${ports.take(8)}`,
    ]);
    cluster = await Cluster.open(dir, ports);
    await cluster.start(...cluster.members);
  });
  afterAll(() => cluster.destroy());

  test('status and the quorum file describe the quorum', async () => {
    await expect.poll(async () => (await cluster.run('status')).status).toBe(0);
    const file = JSON.parse(readFileSync(cluster.path('quorum.json'), 'utf8'));
    const members = file.members.map(({ name, url, httpUrl }) => ({ name, url, httpUrl }));
    expect(members.map(({ name }) => name)).toEqual(['node-1', 'node-2', 'node-3', 'node-4']);
    expect(await cluster.json('status')).toMatchObject({
      publicKey: file.publicKey,
      scheme,
      generation: 1,
      threshold: 3,
      members,
    });
  });

  test.each(['whatsapp_v1', 'experimental'])(
    "signs all ten epochs of akd's %s log",
    async (name) => {
      await cluster.json('namespace', 'add', name, '--configuration', name);
      const bucket = join(akdFixtures, name, 'log');
      const attestations = await cluster.json('submit', name, bucket);

      expect(attestations.map(({ epoch }) => epoch)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
      for (const attestation of attestations) {
        const [previous] = readdirSync(join(bucket, `${attestation.epoch}`));
        expect(readdirSync(join(bucket, `${attestation.epoch}`, previous))).toEqual([
          attestation.digest,
        ]);
        expect(verifiesWithNodeCrypto(attestation, cluster.publicKey)).toBe(true);
      }
      for (const node of cluster.members) {
        await expect.poll(() => audit(node, name, 10)).toEqual(attestations[9]);
      }
      const input = JSON.stringify(attestations);
      expect(
        (await quorateProcess(['verify', '-', '--key', cluster.publicKey], { input })).status,
      ).toBe(0);
    },
  );

  test("serves Plexi's read API, with a signature on the pinned root", async () => {
    const name = 'whatsapp_v1';
    const [root, ninth, tenth] = await Promise.all([0, 9, 10].map((n) => audit('node-2', name, n)));
    expect(verifyAttestation(root, cluster.publicKey).epoch).toBe(0);
    expect(await cluster.get('node-2', '/info')).toEqual({
      keys: [{ public_key: cluster.publicKey, not_before: expect.any(Number) }],
      logs: [name, 'experimental'],
    });
    const info = await cluster.get('node-2', `/namespaces/${name}`);
    expect(info).toMatchObject({
      name,
      log_directory: null,
      root: `0/${root.digest}`,
      last_verified_epoch: 10,
      status: 'Online',
      ciphersuite: 1,
    });
    expect((await cluster.get('node-2', '/namespaces')).namespaces[0]).toEqual(info);
    expect(await cluster.get('node-2', `/namespaces/${name}/last-verified-epoch`)).toEqual({
      job_id: expect.stringMatching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/),
      epoch: 10,
      start_hash: ninth.digest,
      end_hash: tenth.digest,
      timestamp: tenth.timestamp,
    });
    for (const path of [
      'nothing',
      `${name}/audits/11`,
      `${name}/audits/-1`,
      `${name}/audits/1e0`,
    ]) {
      expect(await cluster.get('node-2', `/namespaces/${path}`)).toBeUndefined();
    }
  });

  test('refuses bad epochs by name, signs nothing, and still signs the next good one', async () => {
    const log = new TestLog('refusals');
    const rival = new TestLog('another history');
    const file = (blob) => writeBlob(scratchDir(), blob);
    const refusal = async (...args) => failureOf(await cluster.run('submit', ...args));
    await cluster.addNamespace('strict');
    const first = await cluster.submit('strict', log.next(8));
    const forged = forgeSubtreeReplacement(log.set, seededRandom('forgery'));
    const [second, third] = [log.next(), log.next()];

    expect(await refusal('strict', file(forged))).toEqual({
      status: 1,
      code: 'proof-labels-overlap',
    });
    expect(await refusal('strict', file(third))).toEqual({ status: 1, code: 'epoch-gap' });
    expect(await refusal('strict', file(rival.next()))).toEqual({ status: 1, code: 'fork' });
    expect(await refusal('other', file(second))).toEqual({ status: 1, code: 'namespace-unknown' });
    await expect(cluster.submit('strict', rival.next())).rejects.toMatchObject({ code: 'fork' });
    await expect(cluster.addNamespace('strict')).rejects.toMatchObject({
      code: 'namespace-exists',
    });
    await cluster.json('namespace', 'disable', 'strict');
    expect(await refusal('strict', file(second))).toEqual({
      status: 1,
      code: 'namespace-disabled',
    });
    await cluster.json('namespace', 'enable', 'strict');

    expect(await audit('node-1', 'strict', 2)).toBeUndefined();
    expect(await audit('node-1', 'strict', 1)).toEqual(first);
    expect((await cluster.submit('strict', second)).epoch).toBe(2);
  });

  test("takes epochs from the namespace's publisher and from nobody else", async () => {
    const dir = join(scratchDir(), 'publisher');
    const { publicKey } = await quorateJson([
      'keygen',
      '--dir',
      dir,
      '--quorum',
      cluster.path('quorum.json'),
    ]);
    const blob = writeBlob(scratchDir(), new TestLog('published').next());
    const asPublisher = (...args) => quorate([...args, '--admin', dir]);
    const unauthorized = { status: 1, code: 'unauthorized' };

    expect(failureOf(await asPublisher('status'))).toEqual(unauthorized);
    await cluster.json(
      'namespace',
      'add',
      'theirs',
      '--publisher-key',
      ` 0x${publicKey.toUpperCase()} `,
    );
    expect(failureOf(await cluster.run('submit', 'theirs', blob))).toEqual(unauthorized);
    expect(failureOf(await asPublisher('namespace', 'disable', 'theirs'))).toEqual(unauthorized);
    expect((await asPublisher('submit', 'theirs', blob)).stdout).toContain('Epoch 1 signed');
  });

  test('with a source, signs what the source holds and not what the sender brings', async () => {
    const source = scratchDir();
    const genuine = new TestLog('sourced').next();
    await cluster.json('namespace', 'add', 'sourced', '--source', source);
    const planted = writeBlob(scratchDir(), new TestLog('planted').next());
    expect(failureOf(await cluster.run('submit', 'sourced', planted)).code).toBe(
      'proof-unavailable',
    );
    const [attestation] = await cluster.json('submit', 'sourced', writeBlob(source, genuine));
    expect(attestation.digest).toBe(Buffer.from(genuine.step.current).toString('hex'));
  });

  test('streams a proof that is too large for a message, and leaves no spool file', async () => {
    const epoch = new TestLog('large').next(5000);
    expect(epoch.blob.length).toBeGreaterThan(2 * limits.inlineProofBytesMax);
    await cluster.addNamespace('large');
    const spoiled = { ...epoch, blob: epoch.blob.slice(0, -1) };
    await expect(cluster.submit('large', spoiled)).rejects.toMatchObject({
      code: 'proof-malformed',
    });
    await cluster.json('submit', 'large', writeBlob(scratchDir(), epoch));
    const spooled = () =>
      cluster.members.flatMap((node) => readdirSync(cluster.path(node, 'spool')));
    await expect.poll(spooled).toEqual([]);
  });

  test('signs exactly one of four valid roots sent to four nodes at once', async () => {
    await cluster.addNamespace('race');
    const outcomes = await Promise.allSettled(
      cluster.members.map((node) => cluster.submit('race', new TestLog(node).next(), node)),
    );
    const signed = outcomes.flatMap(({ value }) => value ?? []);
    expect(signed).toHaveLength(1);
    expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['fork', 'fork', 'fork']);
    for (const node of cluster.members) {
      await expect.poll(() => audit(node, 'race', 1)).toEqual(signed[0]);
    }
  });

  test('signs with one node down, names two that are down, and lets them catch up', async () => {
    const log = new TestLog('outage');
    await cluster.addNamespace('outage');
    await cluster.kill('node-4');
    const firstEpoch = log.next();
    const first = await cluster.submit('outage', firstEpoch);

    expect(await cluster.process('node-3').stop('SIGTERM')).toBe(0);
    const second = writeBlob(scratchDir(), log.next());
    const refused = await cluster.run('submit', 'outage', second, '--timeout', '1', '--json');
    expect(failureOf(refused)).toEqual({ status: 3, code: 'no-quorum' });
    expect(JSON.parse(refused.stdout).error.culprits).toEqual(['node-3', 'node-4']);

    await cluster.start('node-4');
    await expect.poll(() => audit('node-4', 'outage', 1)).toEqual(first);
    expect(await cluster.submit('outage', firstEpoch, 'node-4')).toEqual(first);
    const [led] = await cluster.json(
      'submit',
      'outage',
      second,
      '--via',
      'node-4',
      '--timeout',
      '60',
    );
    expect(verifyAttestation(led, cluster.publicKey).epoch).toBe(2);
  });
});
