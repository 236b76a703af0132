// An operator whose upgrade went wrong goes back to the release, and later forward again.
import { toHex, verifyAttestation } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import type { Entry } from '@quorate/protocol';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { builds, released } from './builds.js';
import { expectWhole, type Records, recordsOfEach } from './node-records.js';
import { founders, misbehave, patiently, settled, startFrom, submitting } from './quorum.js';
import { expectDecided, killMidBallot } from './undecided.js';

// Each turn takes over the folders as the turn before left them, killed in the middle of a ballot.
describe.each(schemes)('node folders that the release made under %s', (scheme) => {
  const log = new TestLog('rollback');
  let cluster: Cluster;
  let left: { records: Record<string, Records>; locked: Entry };

  const old = (...args) => cluster.commandOf(released).json(...args);

  /** Writes to every part of the folders that changes. */
  async function workAndDie(turn: string) {
    await old('reshard', ...patiently);
    await settled(cluster, founders);
    const [attestation] = await old(...submitting(log));
    const { digest } = verifyAttestation(attestation, cluster.publicKey);
    expect(digest).toBe(toHex(log.set.rootHash()));
    await settled(cluster, founders);
    const records = await recordsOfEach(cluster, founders);
    left = { records, locked: await killMidBallot(cluster, founders, `locked-in-${turn}`) };
  }

  beforeAll(async () => {
    cluster = await Cluster.createWith(released, scheme);
    await cluster.start(...founders);
    await old('namespace', 'add', 'log', ...patiently);
    await settled(cluster, founders);
    await workAndDie('0');
  });
  afterAll(() => cluster?.destroy());

  test.each([
    [1, 'main'],
    [2, 'released'],
    [3, 'main'],
  ])('turn %i: the %s build has every record, vote and shard', async (turn, name) => {
    await expectWhole(builds[name], cluster, left.records);
    await startFrom(builds[name], cluster, founders);
    await expectDecided(cluster, 'node-3', left.locked);
    await settled(cluster, founders);
    // So that the evidence which the release is to read is written by main.
    if (turn === 1) await misbehave(cluster.commandOf(released), cluster, log, founders);
    await workAndDie(`${turn}`);
  });
});
