import { writeFileSync } from 'node:fs';
import { verifyAttestation } from '@quorate/core';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf, quorateProcess } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';

test('a quorum rotates from shamir to frost and back, and the first pin follows it', async () => {
  const cluster = await Cluster.start('shamir');
  onTestFinished(() => cluster.destroy());
  const log = new TestLog('rotation');
  await cluster.addNamespace('log');
  const signed = [await cluster.submit('log', log.next())];
  const keys = [cluster.publicKey];
  for (const scheme of ['frost', 'shamir']) {
    const rotated = await cluster.json('rotate-key', '--scheme', scheme);
    expect(rotated.scheme).toBe(scheme);
    keys.push(rotated.publicKey);
    signed.push(await cluster.submit('log', log.next(), 'node-1'));
  }

  const info = await cluster.get('node-1', '/info');
  expect(info.keys.map(({ public_key }) => public_key)).toEqual(keys);
  expect(new Set(signed.map(({ key_id }) => key_id)).size).toBe(3);
  for (const [index, attestation] of signed.entries()) {
    expect(await cluster.get('node-1', `/namespaces/log/audits/${index + 1}`)).toEqual(attestation);
    expect(verifyAttestation(attestation, keys[index])).toEqual(attestation);
    expect(attestation.timestamp).toBeGreaterThanOrEqual(info.keys[index].not_before);
  }

  const verify = (...flags) =>
    quorateProcess(['verify', '-', '--key', keys[0], ...flags], { input: JSON.stringify(signed) });
  writeFileSync(cluster.path('info.json'), JSON.stringify(info));
  expect((await verify('--info', cluster.path('info.json'))).status).toBe(0);
  expect(failureOf(await verify())).toEqual({ status: 1, code: 'signature-invalid' });
});
