// `quorate/client` as it is built, against real nodes.
import { copyFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { stepOf } from '@quorate/core/akd';
import { changePassphrase, readQuorumFile } from '@quorate/host/identity';
import { expect, onTestFinished, test } from 'vitest';
import { buildDir, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog, writeBlob } from '../support/logs.js';

const { connect } = await import(join(buildDir, 'client.js'));
const { QuorateError, verifyAttestation } = await import(join(buildDir, 'library.js'));
const timeoutMs = 90_000;

async function startCluster(): Promise<Cluster> {
  const cluster = await Cluster.start('shamir');
  onTestFinished(() => cluster.destroy());
  return cluster;
}

/** A folder that no command keeps current. */
function copyOfAdmin(cluster: Cluster): string {
  const dir = join(scratchDir(), 'publisher');
  cpSync(cluster.path('admin'), dir, { recursive: true });
  return dir;
}

async function expectRefusal(call: Promise<unknown>, code: string, words = ''): Promise<void> {
  await expect(call).rejects.toBeInstanceOf(QuorateError);
  await expect(call).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
}

test('one client publishes through the death of each member, and a change of roster', async () => {
  const cluster = await startCluster();
  const dir = copyOfAdmin(cluster);
  const quorum = await connect({ dir, timeoutMs });
  onTestFinished(() => quorum.close());
  const log = new TestLog('node-client');
  const publishNext = async (): Promise<void> => {
    const { step, blob } = log.next();
    const attestation = await quorum.publish('log', step, blob);
    expect(verifyAttestation(attestation, cluster.publicKey)).toMatchObject({
      epoch: step.epoch,
      digest: stepOf(step).current,
    });
  };

  const first = log.next();
  await expectRefusal(quorum.publish('log', first.step, first.blob), 'namespace-unknown');
  await cluster.addNamespace('log');
  const signed = await quorum.publish('log', stepOf(first.step), writeBlob(scratchDir(), first));
  expect(await quorum.publish('log', first.step, first.blob)).toEqual(signed);
  await Promise.all([publishNext(), publishNext(), publishNext()]);

  const large = log.next(20_000);
  expect((await quorum.publish('log', large.step, large.blob)).epoch).toBe(5);

  for (const name of cluster.members) {
    await Promise.all([publishNext(), cluster.kill(name)]);
    await publishNext();
    expect((await quorum.status()).members).toContainEqual({ name, reachable: false });
    await cluster.start(name);
  }

  const card = await cluster.makeNewcomer('node-5');
  await cluster.start('node-5');
  await cluster.change({ type: 'roster', add: [card], remove: ['node-1'], move: [], absent: [] });
  await publishNext();
  const { generation } = cluster.admin.lineage.roster;
  expect(await quorum.status()).toMatchObject({
    publicKey: cluster.publicKey,
    generation,
    threshold: 3,
    hasQuorum: true,
    members: cluster.members.map((name) => ({ name })),
    namespaces: [{ name: 'log', disabled: false, latest: { epoch: log.set.epoch } }],
  });
  expect((await readQuorumFile(join(dir, 'quorum.json'))).roster.generation).toBe(generation);
});

test('a newer quorum file leads it to a member when all that it knew are gone', async () => {
  const cluster = await startCluster();
  const dir = copyOfAdmin(cluster);
  const quorum = await connect({ dir });
  const founders = cluster.members;
  await cluster.makeNewcomer('node-5');
  await cluster.start('node-5');
  await cluster.json('member', 'add', cluster.path('node-5/card.json'), '--timeout', '90');
  await expect.poll(() => cluster.get('node-5', '/quorum')).toMatchObject({ generation: 2 });
  await cluster.kill(...founders);

  await expectRefusal(quorum.status(), 'unreachable');
  copyFileSync(cluster.path('quorum.json'), join(dir, 'quorum.json'));
  expect(await quorum.status()).toMatchObject({ generation: 2, hasQuorum: false });
});

test('mistakes are named, and closing ends the calls that wait', async () => {
  const cluster = await startCluster();
  const dir = copyOfAdmin(cluster);
  await changePassphrase(join(dir, 'identity.json'), undefined, 'a phrase');
  await expectRefusal(connect(dir), 'usage', 'must be an object');
  await expectRefusal(connect({ dir, timeout: 5 }), 'usage', '"timeout"');
  await expectRefusal(connect({ dir, timeoutMs: Number.NaN }), 'usage', '"timeoutMs"');
  await expectRefusal(connect({ dir: scratchDir() }), 'file-unreadable');
  await expectRefusal(connect({ dir }), 'passphrase-required', '"passphrase"');
  await expectRefusal(connect({ dir, passphrase: 'another' }), 'passphrase-wrong');

  // Longer than this test may take, so only `close` can end the last calls.
  const quorum = await connect({ dir, passphrase: 'a phrase\n', timeoutMs: 3_600_000 });
  await cluster.addNamespace('log');
  const { step, blob } = new TestLog('mistakes').next();
  await expectRefusal(quorum.publish('a log', step, blob), 'usage', 'The namespace');
  await expectRefusal(quorum.publish('log', { ...step, epoch: '1' }, blob), 'usage', '"epoch"');
  await expectRefusal(quorum.publish('log', { ...step, current: 'ab' }, blob), 'usage', 'current');
  await expectRefusal(quorum.publish('log', step), 'usage', 'The blob');
  await expectRefusal(quorum.publish('log', step, join(dir, 'absent')), 'file-unreadable');
  const forged = { ...step, current: step.previous };
  await expectRefusal(quorum.publish('log', forged, blob), 'proof-current-mismatch');

  await cluster.kill(...cluster.members);
  const waiting = [
    quorum.publish('log', step, blob),
    quorum.publish('log', step, blob),
    quorum.status(),
  ];
  const ended = waiting.map((call) => expectRefusal(call, 'unreachable', 'closed'));
  // By the time that this has failed, the others are looking for a member too.
  await expectRefusal(connect({ dir, passphrase: 'a phrase' }), 'unreachable');
  await Promise.all([quorum.close(), ...ended]);
  await expectRefusal(quorum.status(), 'usage', 'closed');
});
