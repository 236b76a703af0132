import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { verifyAttestation } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { readIdentity } from '@quorate/host/identity';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dial } from '../../packages/host/src/wss/dial.js';
import { failureOf } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { judges, startFalseNewcomer } from '../support/false-newcomer.js';
import { TestLog } from '../support/logs.js';
import { filesHolding, shardsIn } from '../support/shards.js';

const unchanged = { type: 'roster', add: [], remove: [], move: [], absent: [] };

// One quorum lives through all of these, in order.
describe.each(schemes)('roster changes under %s', (scheme) => {
  let cluster: Cluster;
  const log = new TestLog('membership');
  const generationsHeldBy = async (name) =>
    (await shardsIn(cluster.path(name))).map(({ generation }) => generation);
  const expectSigning = async (via) => {
    const attestation = await cluster.submit('log', log.next(), via);
    expect(verifyAttestation(attestation, cluster.publicKey).epoch).toBe(log.set.epoch);
  };

  beforeAll(async () => {
    cluster = await Cluster.start(scheme);
    await cluster.addNamespace('log');
  });
  afterAll(() => cluster.destroy());

  test("after a reshard, nothing in a node's folder or log gives back the older shard", async () => {
    const dir = cluster.path('node-1');
    const [old] = await shardsIn(dir);
    const { ciphertext } = JSON.parse(readFileSync(cluster.path('node-1', 'shards.json'), 'utf8'));
    const secrets = [Buffer.from(old.shard, 'hex'), Buffer.from(ciphertext, 'base64')];
    expect(filesHolding(dir, secrets)).toEqual(['shards.json']);

    const { stdout } = await cluster.run('reshard', '--via', 'node-1');
    expect(stdout).toContain('After:  4 members, threshold 3, tolerates 1 fault');
    expect(stdout).toContain(`Public key (unchanged): ${cluster.publicKey}`);
    const [fresh, ...others] = await shardsIn(dir);
    expect({ generation: fresh.generation, others }).toEqual({ generation: 2, others: [] });
    expect(fresh.shard).not.toBe(old.shard);
    expect(filesHolding(dir, secrets)).toEqual([]);
    expect(JSON.stringify(cluster.process('node-1').log)).not.toMatch(
      new RegExp(`${old.shard}|${fresh.shard}`),
    );
    await expectSigning('node-1');
  });

  test('a newcomer without the prefix rule is turned away, with who failed it and why', async () => {
    const { url } = await cluster.makeNewcomer('lax');
    const identity = await readIdentity(cluster.path('lax', 'identity.json'));
    const listener = await startFalseNewcomer(identity, url, judges.lacksPrefixRule);
    const result = await cluster.run(
      'member',
      'add',
      cluster.path('lax', 'card.json'),
      '--via',
      'node-2',
    );
    await listener.close();
    expect(failureOf(result)).toEqual({ status: 1, code: 'enrollment-failed' });
    expect(result.stderr).toMatch(
      /lax failed its test.*replace an unchanged subtree.*Refused by.*node-2/,
    );
  });

  test('a joiner that cannot store its shard leaves the roster, and every disk, as they were', async () => {
    await cluster.makeNewcomer('full');
    await cluster.start('full');
    rmSync(cluster.path('full', 'shards.json'));
    mkdirSync(cluster.path('full', 'shards.json'));
    const result = await cluster.run('member', 'add', cluster.path('full', 'card.json'), '--json');
    expect(JSON.parse(result.stdout).error).toMatchObject({
      code: 'member-silent',
      culprits: ['full'],
    });
    expect(await cluster.process('full').exited).toBe(1);
    for (const name of cluster.members)
      await expect.poll(() => generationsHeldBy(name)).toEqual([2]);
    await expectSigning();
  });

  test('a member that is switched off is replaced', async () => {
    await cluster.kill('node-4');
    const dir = cluster.path('east');
    const [port, httpPort] = [cluster.ports.take(), cluster.ports.take()];
    const address = [
      '--name',
      'east',
      '--url',
      `wss://127.0.0.1:${port}`,
      '--http-port',
      `${httpPort}`,
    ];
    await cluster.json(
      'identity',
      '--dir',
      dir,
      ...address,
      '--quorum',
      cluster.path('quorum.json'),
    );
    await cluster.start('east');

    const card = JSON.parse(readFileSync(cluster.path('east', 'card.json'), 'utf8'));
    const pasted = JSON.stringify({ ...card, identityKey: `0x${card.identityKey.toUpperCase()} ` });
    writeFileSync(cluster.path('pasted.json'), Buffer.from(`\ufeff${pasted}\r\n`, 'utf16le'));
    const result = await cluster.json('member', 'replace', 'node-4', cluster.path('pasted.json'));
    expect(result).toMatchObject({
      generation: 3,
      members: ['node-1', 'node-2', 'node-3', 'east'],
    });
    await expectSigning('east');
  });

  test('the removed member comes back, learns why it is refused and erases its shard', async () => {
    expect(await generationsHeldBy('node-4')).toEqual([2]);
    await cluster.start('node-4');
    const removed = cluster.process('node-4');
    expect(await removed.exited).toBe(0);
    expect(removed.log).toContainEqual(expect.objectContaining({ code: 'member-removed' }));
    expect(await generationsHeldBy('node-4')).toEqual([]);
    expect(removed.log).not.toContainEqual(expect.objectContaining({ epoch: log.set.epoch }));

    const identity = await readIdentity(cluster.path('node-4', 'identity.json'));
    for (const name of cluster.members) {
      await expect(dial(identity, cluster.card(name), '/client')).rejects.toThrow('404');
    }
    const returning = cluster.change({ ...unchanged, add: [cluster.card('node-4')] });
    await expect(returning).rejects.toMatchObject({ code: 'roster-invalid' });
  });

  test('a member that is down is marked absent, and the next reshard deals it in', async () => {
    await cluster.kill('node-3');
    const { after } = await cluster.json('reshard', '--absent', 'node-3');
    expect(after.faultsTolerated).toBe(0);
    await cluster.start('node-3');
    await expect.poll(() => generationsHeldBy('node-3')).toEqual([]);
    await expectSigning('node-3');
  });

  test('a member that lost its ledger and its shard is repaired by catch-up and a reshard', async () => {
    await cluster.change(unchanged);
    await cluster.kill('node-2');
    for (const part of ['ledger', 'shards.json'])
      rmSync(cluster.path('node-2', part), { recursive: true });
    expect(await cluster.json('repair', '--dir', cluster.path('node-2'))).toEqual({
      made: ['shards', 'ledger'],
    });
    await cluster.start('node-2');
    await cluster.change(unchanged);

    // Now the two that had no shard are both needed.
    await cluster.kill('node-1');
    await expectSigning('node-2');
    expect(await generationsHeldBy('node-2')).toEqual([6]);
  });
});
