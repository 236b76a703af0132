import { verifyAttestation } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { readIdentity } from '@quorate/host/identity';
import { expect, onTestFinished, test } from 'vitest';
import { hostLimits } from '../../packages/host/src/system/limits.js';
import { Cluster } from '../support/cluster.js';
import { answersToPipelining, loiter, memberBurst, strangerBurst } from '../support/flood.js';
import { TestLog } from '../support/logs.js';
import { memoryMiB } from '../support/memory.js';

const bursts = 24;

test.each(schemes)(
  'under %s, epochs are signed through a flood from a stranger and a member',
  async (scheme) => {
    const cluster = await Cluster.create(scheme);
    onTestFinished(() => cluster.destroy());
    // With node-4 turned hostile, the flooded node is needed for every epoch.
    await cluster.start('node-1', 'node-2', 'node-3');
    const hostile = await readIdentity(cluster.path('node-4', 'identity.json'));
    const target = cluster.card('node-1');
    const log = new TestLog('flood');
    await cluster.addNamespace('log');
    const memory = () =>
      process.platform === 'linux' ? memoryMiB(cluster.process('node-1').child.pid).peak : 0;
    const before = memory();

    onTestFinished(loiter(target.url, hostLimits.handshakesMax + 50));
    let bytes = 0;
    for (let burst = 1; burst <= bursts; burst += 4) {
      const floods = [0, 1, 2, 3].map(async () => {
        await Promise.all([strangerBurst(target.url), strangerBurst(target.httpUrl)]);
        const sent = await memberBurst(hostile, 'node-4', target, log.set.epoch + 1).catch(() => 0);
        bytes += sent;
      });
      const [attestation] = await Promise.all([
        cluster.submit('log', log.next(), 'node-1'),
        ...floods,
      ]);
      expect(verifyAttestation(attestation, cluster.publicKey).epoch).toBe(log.set.epoch);
    }

    expect(await answersToPipelining(target.httpUrl, 1000)).toBeLessThanOrEqual(1);
    expect(bytes / 2 ** 20).toBeGreaterThan(300);
    expect(memory() - before).toBeLessThan(150);
    expect(cluster.process('node-1').log.length).toBeLessThan(200);
  },
);
