// The release makes all that a quorum's operators and admins store, and main carries on from it.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { schemes } from '@quorate/core/custody';
import { limits } from '@quorate/protocol';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { setUpWitness } from '../interop/witness-quorum.js';
import { Cluster } from '../support/cluster.js';
import { coniksFixture } from '../support/coniks-server.js';
import { TestLog } from '../support/logs.js';
import { TestLog as TransparencyLog } from '../support/tlog.js';
import { main, released } from './builds.js';
import { editJson, readJson, writeJson } from './files.js';
import { formatsBy, formatsUnder } from './formats.js';
import { expectWhole, recordsOf, recordsOfEach } from './node-records.js';
import {
  coniksOptions,
  founders,
  makingNewcomer,
  misbehave,
  patiently,
  refusalIn,
  settled,
  signersOf,
  startFrom,
  submitting,
} from './quorum.js';
import { expectDecided, killMidBallot } from './undecided.js';
import { cosignUntil } from './witnessing.js';

const members = ['node-1', 'node-2', 'node-3', 'node-5'];
const passphrase = 'zwölf Boxkämpfer';
const settings = {
  logLevel: 'debug',
  sources: { pollSeconds: 3, stallSeconds: 30 },
  health: { lagEpochsMax: 7, lagSecondsMax: 700 },
};

// One quorum lives through all of these, in order.
describe.each(schemes)('what the release stored under %s', (scheme) => {
  const log = new TestLog('stored');
  /** What the release served and printed. */
  const before = {};
  let cluster: Cluster;

  const old = (...args) => cluster.commandOf(released).json(...args);
  const at = (...parts) => cluster.path(...parts);
  const trusting = () => ['--quorum', at('quorum.json')];
  const unlocking = () => ['--passphrase-file', at('passphrase.txt')];
  const fromFirst = () => ['--from', cluster.card('node-1').httpUrl];

  async function found() {
    cluster = await Cluster.createWith(released, scheme);
    writeFileSync(at('passphrase.txt'), `${passphrase}\n`);
    await old('passphrase', '--dir', at('node-2'), '--new-passphrase-file', at('passphrase.txt'));
    cluster.environmentOf = (name) => (name === 'node-2' ? { QUORATE_PASSPHRASE: passphrase } : {});
    editJson(at('node-1/config.json'), settings);
    for (const name of ['node-5', 'node-6']) {
      await old(...makingNewcomer(cluster, name), ...trusting());
    }
    await cluster.start(...founders, 'node-5');
    await settled(cluster, founders);
  }

  async function makeHistory() {
    await old('namespace', 'add', 'log', ...patiently);
    await old(...submitting(log, 3));
    const publisher = await old('keygen', '--dir', at('publisher'), ...trusting(), ...unlocking());
    const authority = ['--publisher-key', publisher.publicKey];
    await old('namespace', 'add', 'people', ...coniksOptions, ...authority, ...patiently);
    await old('submit', 'people', coniksFixture('history/honest.json'), ...patiently);
    // Main never writes this one again, so it stays in the state just as the release stored it.
    await old('namespace', 'add', 'idle', ...patiently);
    await old('namespace', 'disable', 'idle', ...patiently);
    await old('member', 'replace', 'node-4', at('node-5/card.json'), ...patiently);
    await settled(cluster, members);
    await old('rotate-key', ...patiently);
    await old(...submitting(log, 2));
    await misbehave(cluster.commandOf(released), cluster, log, members);
    await settled(cluster, members);
  }

  async function writeFiles() {
    before.config = await old('config', 'check', '--dir', at('node-1'));
    await old('member', 'add', at('node-6/card.json'), '--out', at('change.json'), ...patiently);
    before.change = await old('change', 'show', at('change.json'));
    await old('mirror', ...fromFirst(), '--to', at('mirror'));
    before.ledger = await old('ledger', 'verify', at('mirror'));
    before.backup = await old('backup', '--dir', at('node-3'), '--out', at('backup'));
    before.evidence = await old('evidence', 'list', ...fromFirst());
    for (const { id } of before.evidence) {
      await old('evidence', 'export', id, ...fromFirst(), '--out', at(`${id}.json`));
    }
  }

  beforeAll(async () => {
    await found();
    await makeHistory();
    await writeFiles();
    before.records = await recordsOfEach(cluster, members);
    before.locked = await killMidBallot(cluster, members, 'undecided');
  });
  afterAll(() => cluster?.destroy());

  test('is of every format that this scenario answers for', () => {
    expect(formatsUnder(cluster.dir)).toEqual(formatsBy.quorum);
  });

  test('config: every setting keeps its value', async () => {
    const config = await cluster.json('config', 'check', '--dir', at('node-1'));
    expect(config).toMatchObject({ ...before.config, ...settings });
  });

  test('store, identity and evidence: each node serves all that it served', async () => {
    await expectWhole(main, cluster, before.records);
  });

  test('store: the folder of a stopped node checks out from the genesis', async () => {
    expect(await cluster.json('ledger', 'verify', at('node-1'))).toMatchObject(before.ledger);
  });

  test('evidence: an exported piece still proves what it did', async () => {
    expect(before.evidence).toHaveLength(2);
    for (const { id, kind } of before.evidence) {
      const verdict = await cluster.json('evidence', 'verify', at(`${id}.json`), ...trusting());
      const culprit = readJson(at('admin/identity.json')).publicKey;
      expect(verdict).toMatchObject({ valid: true, id, kind, culprit });
    }
  });

  test('votes: the entry that was locked is the one decided', async () => {
    await startFrom(main, cluster, members);
    await expectDecided(cluster, 'node-3', before.locked);
    await settled(cluster, members);
  });

  test('shards: each one signs, under a key that the first leads to', async () => {
    const info = writeJson(at('info.json'), before.records['node-1']['/info']);
    for (const resting of ['node-1', 'node-5']) {
      const signing = members.filter((name) => name !== resting);
      await cluster.kill(resting);
      const signed = writeJson(at('signed.json'), await cluster.json(...submitting(log)));
      const verdict = await cluster.json(
        'verify',
        signed,
        '--key',
        cluster.publicKey,
        '--info',
        info,
      );
      expect(verdict).toMatchObject({ valid: true, attestations: [{ epoch: log.set.epoch }] });
      expect(await signersOf(cluster, 'node-2', log.set.epoch)).toEqual(signing);
      await cluster.start(resting);
      await settled(cluster, members);
    }
  });

  test("identity and quorum: a publisher's folder opens with its passphrase, and not without", async () => {
    const history = coniksFixture('history/honest.json');
    const submit = ['submit', 'people', history, '--admin', at('publisher'), ...patiently];
    const refused = await cluster.run(...submit, '--json');
    expect(refusalIn(refused).code).toBe('passphrase-required');
    const attestations = await cluster.json(...submit, ...unlocking());
    expect(attestations.at(-1)).toMatchObject(
      before.records['node-1']['/namespaces/people/audits/19'],
    );
  });

  test('mirror: it checks out, and is continued and not begun again', async () => {
    expect(await cluster.json('ledger', 'verify', at('mirror'))).toMatchObject(before.ledger);
    expect(await cluster.json('evidence', 'list', '--from', at('mirror'))).toHaveLength(2);

    const entry = readFileSync(at('mirror/ledger/1'));
    writeFileSync(at('mirror/ledger/1'), 'not written again');
    await cluster.json('mirror', ...fromFirst(), '--to', at('mirror'));
    expect(readFileSync(at('mirror/ledger/1'), 'utf8')).toBe('not written again');
    writeFileSync(at('mirror/ledger/1'), entry);
    const { height, head } = await cluster.get('node-1', '/ledger/head');
    expect(await cluster.json('ledger', 'verify', at('mirror'))).toMatchObject({ height, head });
  });

  test('backup: the restored node serves all that it served, and signs', async () => {
    await cluster.kill(...members);
    renameSync(at('node-3'), at('node-3.lost'));
    const restored = await cluster.json('restore', at('backup'), '--dir', at('node-3'));
    expect(restored).toMatchObject(before.backup);
    await cluster.start('node-3');
    expect(await recordsOf(cluster, 'node-3')).toMatchObject(before.records['node-3']);

    const signing = ['node-1', 'node-2', 'node-3'];
    await cluster.start('node-1', 'node-2', 'node-5');
    // A restored node counts as a fault until two more ballots are decided.
    await cluster.json(...submitting(log, 2));
    await settled(cluster, members);
    await cluster.kill('node-5');
    await cluster.json(...submitting(log));
    expect(await signersOf(cluster, 'node-3', log.set.epoch)).toEqual(signing);
    await cluster.start('node-5');
  });

  test('change: it says what it said, and enrolls a newcomer whose folder never ran', async () => {
    const { id, change, approvedBy } = before.change;
    const shown = await cluster.json('change', 'show', at('change.json'));
    expect(shown).toMatchObject({ id, change, approvedBy, stale: false });
    await cluster.start('node-6');
    await settled(cluster, members);
    const applied = await cluster.json('change', 'send', at('change.json'), ...patiently);
    expect(applied.members).toEqual([...members, 'node-6']);
    await settled(cluster, applied.members);
  });

  test('card: a quorum can be founded on it', async () => {
    const cards = members.map((name) => at(name, 'card.json'));
    const adminKey = readJson(at('admin/identity.json')).publicKey;
    const out = ['--out', at('another-quorum.json')];
    const founded = await cluster.json('genesis', ...cards, '--admin-key', adminKey, ...out);
    expect(founded.members).toMatchObject(before.records['node-1']['/quorum'].members);
  });

  describe('becomes a witness', () => {
    const all = [...members, 'node-6'];
    const logs = Array.from({ length: 64 }, (_, at) => new TransparencyLog(`example.org/${at}`));
    let vkey: string;

    test('not before the rules are raised', async () => {
      for (const change of [
        ['setup', 'example.org/quorum'],
        ['add', logs[0].vkey],
      ]) {
        const refused = await cluster.run('witness', ...change, ...patiently, '--json');
        expect(refusalIn(refused)).toEqual({ status: 1, code: 'version-unsupported' });
        expect(refused.stdout).toContain('quorate upgrade');
      }
      await cluster.json('upgrade', ...patiently);
      // So that the cluster learns of the rosters that the commands have made.
      await cluster.withClient(undefined, (client) => client.connect());
      vkey = await setUpWitness(cluster, logs);
    });

    test('with a retention, which the release refuses by name', async () => {
      await cluster.kill(...all);
      for (const name of all) {
        editJson(at(name, 'config.json'), { retention: { checkpointSeconds: 1 } });
      }
      await expect(old('config', 'check', '--dir', at('node-1'))).rejects.toThrow('retention');
    });

    test('the state that the release stored hashes like one that main replayed', async () => {
      // Every vote is needed. node-6 replayed from the genesis, and the others never did.
      const signing = all.filter((name) => name !== 'node-5');
      await cluster.start(...signing);
      await settled(cluster, signing);
      // So far that a newcomer checks no entry before the snapshot.
      await cosignUntil(2 * limits.snapshotEntries + 10, cluster, vkey, logs);
      const { decision } = await cluster.get('node-1', '/ledger/snapshot');
      expect(decision.commits.map(({ member }) => member).sort()).toEqual(signing);
      await cluster.start('node-5');
      await settled(cluster, all);
    });

    test('a newcomer starts from the snapshot, and serves what the release signed', async () => {
      await expect.poll(() => cluster.get('node-1', '/ledger/500')).toBeUndefined();
      await cluster.json(...makingNewcomer(cluster, 'node-7'), ...trusting());
      await cluster.start('node-7');
      await cluster.json('member', 'add', at('node-7/card.json'), ...patiently);
      const said = cluster.process('node-7').log.map(({ msg }) => msg);
      expect(said).toContain('started from a snapshot');
      await expect
        .poll(async () => (await cluster.get('node-7', '/status')).concerns)
        .not.toContainEqual(expect.objectContaining({ code: 'history-incomplete' }));

      const signed = Object.entries(before.records['node-1']).filter(([path]) =>
        path.includes('/audits/'),
      );
      expect(signed.length).toBeGreaterThan(20);
      for (const [path, attestation] of signed) {
        // Under frost, each member may hold another valid signature.
        const { signature: _, ...statement } = attestation;
        for (const name of ['node-1', 'node-7']) {
          expect(await cluster.get(name, path)).toMatchObject(statement);
        }
      }
      for (const name of ['node-1', 'node-7']) {
        const verdict = await cluster.json('ledger', 'verify', cluster.card(name).httpUrl);
        expect(verdict).toMatchObject({ valid: true });
      }
    });
  });
});
