// Members upgrade one at a time. With two of each build, no three agree without both.
import { toHex, verifyAttestation } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog, writeBlob } from '../support/logs.js';
import { main, released } from './builds.js';
import {
  founders,
  makingNewcomer,
  misbehave,
  patiently,
  settled,
  signersOf,
  submitting,
} from './quorum.js';

const buildBy = {
  'node-1': released,
  'node-2': released,
  'node-3': main,
  'node-4': main,
  'new-released': released,
  'new-main': main,
};

// One quorum lives through all of these, in order.
describe.each(schemes)('a quorum of released and main nodes under %s', (scheme) => {
  const log = new TestLog('mixed');
  let cluster: Cluster;

  /** Each member is asked by the command of the other build. */
  function through(member: string, ...args: string[]) {
    const build = buildBy[member] === main ? released : main;
    return cluster.commandOf(build).json(...args, '--via', member, ...patiently);
  }

  async function expectSignedThrough(member: string) {
    const [attestation] = await through(member, ...submitting(log));
    expect(verifyAttestation(attestation, cluster.publicKey)).toMatchObject({
      epoch: log.set.epoch,
      digest: toHex(log.set.rootHash()),
    });
  }

  beforeAll(async () => {
    cluster = await Cluster.createWith(released, scheme);
    cluster.buildOf = (name) => buildBy[name];
    await cluster.start(...founders);
    await through('node-1', 'namespace', 'add', 'log');
    await settled(cluster, founders);
  });
  afterAll(() => cluster?.destroy());

  test.each(['node-1', 'node-3'])(
    'signs without %s, whoever is asked, and that member catches up',
    async (resting) => {
      const signing = founders.filter((name) => name !== resting);
      await cluster.kill(resting);
      for (const member of signing) {
        await expectSignedThrough(member);
        expect(await signersOf(cluster, member, log.set.epoch)).toEqual(signing);
      }
      await cluster.start(resting);
      await settled(cluster, founders);
    },
  );

  test('follows a source, with the turn to lead passing between the builds', async () => {
    const [bucket, followed] = [scratchDir(), new TestLog('followed')];
    while (followed.set.epoch < 12) writeBlob(bucket, followed.next());
    await through('node-3', 'namespace', 'add', 'followed', '--source', bucket);
    for (const member of founders) {
      await expect
        .poll(() => cluster.get(member, '/namespaces/followed/audits/12'))
        .toMatchObject({ digest: toHex(followed.set.rootHash()) });
    }
  });

  test('every member comes to hold the same evidence', async () => {
    await misbehave(cluster.commandOf(main), cluster, log, founders.toReversed());
    const idsOn = async (member) =>
      (await cluster.get(member, '/evidence')).evidence.map(({ id }) => id).sort();
    expect(await idsOn('node-1')).toEqual(await idsOn('node-4'));
  });

  test.each([
    ['node-1', 'node-4', 'new-main'],
    ['node-3', 'node-2', 'new-released'],
  ])('asked through %s, it replaces %s with %s', async (asked, leaving, newcomer) => {
    const making = [...makingNewcomer(cluster, newcomer), '--quorum', cluster.path('quorum.json')];
    await cluster.commandOf(buildBy[newcomer]).json(...making);
    await cluster.start(newcomer);
    const card = cluster.path(newcomer, 'card.json');
    const { members } = await through(asked, 'member', 'replace', leaving, card);
    expect(await cluster.process(leaving).exited).toBe(0);
    await settled(cluster, members);
    await expectSignedThrough(newcomer);
  });

  test('it makes a new key, which both commands follow through the whole ledger', async () => {
    const { publicKey, members, height } = await through('node-3', 'rotate-key');
    expect(publicKey).not.toBe(cluster.publicKey);
    await settled(cluster, members);
    const [attestation] = await through('node-1', ...submitting(log));
    expect(verifyAttestation(attestation, publicKey).epoch).toBe(log.set.epoch);
    await settled(cluster, members);
    for (const [build, member] of [
      [released, 'new-main'],
      [main, 'new-released'],
    ]) {
      const { httpUrl } = cluster.card(member);
      const verdict = await cluster.commandOf(build).json('ledger', 'verify', httpUrl);
      expect(verdict).toMatchObject({ valid: true, height: height + 1 });
    }
  });
});
