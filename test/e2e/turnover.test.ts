import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { verifyAttestation } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { shardsIn } from '../support/shards.js';

test.each(schemes)(
  'under %s, 4 members become 5, 7 and 4 others while epochs flow',
  async (scheme) => {
    const cluster = await Cluster.start(scheme);
    onTestFinished(() => cluster.destroy());
    const founders = cluster.members;
    const card = (name) => cluster.path(name, 'card.json');
    // All hold the first quorum file, which is out of date by the time the last is enrolled.
    const newcomers = ['ash', 'elm', 'fir', 'oak'];
    for (const name of newcomers) await cluster.makeNewcomer(name);
    await cluster.addNamespace('log');

    const log = new TestLog('turnover');
    const signed = [];
    let isChanging = true;
    const publishing = (async () => {
      while (isChanging) {
        signed.push(await cluster.submit('log', log.next()));
        await sleep(500);
      }
    })();
    const change = async (...args) => {
      const epochs = signed.length;
      const { after } = await cluster.json('member', ...args, '--timeout', '90');
      await expect.poll(() => signed.length).toBeGreaterThan(epochs);
      return after;
    };

    const changing = (async () => {
      await cluster.start('ash');
      expect(await change('add', card('ash'))).toEqual({
        members: 5,
        threshold: 4,
        faultsTolerated: 1,
      });
      await cluster.start('elm', 'fir');
      expect(await change('add', card('elm'), card('fir'))).toEqual({
        members: 7,
        threshold: 5,
        faultsTolerated: 2,
      });
      await cluster.start('oak');
      const last = await change('change', '--add', card('oak'), '--remove', founders.join(','));
      expect(last).toEqual({ members: 4, threshold: 3, faultsTolerated: 1 });
    })().finally(() => {
      isChanging = false;
    });
    await Promise.all([publishing, changing]);

    for (const founder of founders) {
      expect(await cluster.process(founder).exited).toBe(0);
      expect(await shardsIn(cluster.path(founder))).toEqual([]);
    }
    signed.push(await cluster.submit('log', log.next(), 'oak'));
    for (const [index, attestation] of signed.entries()) {
      expect(verifyAttestation(attestation, cluster.publicKey).epoch).toBe(index + 1);
      expect(await cluster.get('oak', `/namespaces/log/audits/${index + 1}`)).toEqual(attestation);
    }
    expect(JSON.parse(readFileSync(cluster.path('quorum.json'), 'utf8'))).toMatchObject({
      publicKey: cluster.publicKey,
      generation: 4,
      members: newcomers.map((name) => ({ name })),
    });
  },
);
