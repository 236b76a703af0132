import { join } from 'node:path';
import { verifyAttestation } from '@quorate/core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { failureOf, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog, writeBlob } from '../support/logs.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start('frost');
});
afterAll(() => cluster.destroy());

test('a removed namespace is no longer followed, and keeps its attestations and its name', async () => {
  const [bucket, log, mirror] = [scratchDir(), new TestLog('old'), join(scratchDir(), 'mirror')];
  const blobs = [log.next(), log.next()].map((epoch) => writeBlob(bucket, epoch));
  await cluster.json('namespace', 'add', 'old', '--source', bucket);
  const attestations = await cluster.json('submit', 'old', ...blobs);
  await cluster.json('mirror', '--to', mirror);
  await cluster.kill('node-4');

  const { stdout } = await cluster.run('namespace', 'remove', 'old');
  expect(stdout).toContain('cannot be undone');
  const next = writeBlob(bucket, log.next());
  await cluster.kill('node-1');
  await cluster.start('node-1', 'node-4');

  for (const node of cluster.members) {
    await expect.poll(() => cluster.get(node, '/namespaces')).toEqual({ namespaces: [] });
    expect((await cluster.get(node, '/info')).logs).toEqual([]);
    expect((await cluster.get(node, '/status')).namespaces).toEqual([]);
    expect(await cluster.get(node, '/namespaces/old')).toMatchObject({
      status: 'Disabled',
      last_verified_epoch: 2,
    });
    const served = await cluster.get(node, '/namespaces/old/audits/2');
    expect(verifyAttestation(served, cluster.publicKey).digest).toBe(attestations[1].digest);
  }
  const reportUrl = `${cluster.card('node-2').httpUrl}/namespaces/old/reports`;
  const report = await fetch(reportUrl, { method: 'POST', body: JSON.stringify(attestations[0]) });
  expect(await report.json()).toEqual({ outcome: 'consistent' });

  const refusalOf = async (...args) => failureOf(await cluster.run(...args)).code;
  expect(await refusalOf('submit', 'old', next)).toBe('namespace-unknown');
  expect(await refusalOf('namespace', 'add', 'old')).toBe('namespace-exists');
  expect(await refusalOf('namespace', 'enable', 'old')).toBe('namespace-unknown');
  expect((await cluster.run('namespace', 'remove', 'old')).stderr).toContain('was removed');

  await cluster.json('mirror', '--to', mirror);
  for (const place of [mirror, cluster.card('node-4').httpUrl]) {
    expect(await cluster.json('ledger', 'verify', place)).toMatchObject({ height: 4 });
  }
  const backup = join(scratchDir(), 'backup');
  await cluster.json('backup', '--dir', cluster.path('node-2'), '--out', backup);
  await cluster.json('restore', backup, '--dir', join(scratchDir(), 'restored'));
  const lines = cluster.members.flatMap((node) => cluster.process(node).log);
  expect(lines.filter(({ msg }) => msg.includes('internal error'))).toEqual([]);
});
