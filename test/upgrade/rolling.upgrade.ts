// A quorum of the release becomes one of main, a node at a time, while two logs keep publishing.
import { cpSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { toHex } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { placeIn } from '@quorate/protocol';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { localAudit, plexiReport } from '../interop/plexi.js';
import { quorate, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog, writeBlob } from '../support/logs.js';
import { NodeProcess } from '../support/node-process.js';
import { main, released } from './builds.js';
import { readJson } from './files.js';
import { eventually, founders, makingNewcomer, patiently, settled, submitting } from './quorum.js';
import { importReleased } from './release.js';
import { keyOf, ServedDirectory } from './served-directory.js';

const library = await importReleased('dist/library.js');

// One quorum lives through all of these, in order.
describe.each(schemes)('a rolling upgrade under %s', (scheme) => {
  const [pushed, followed] = [new TestLog('pushed'), new TestLog('followed')];
  const buildBy = {};
  let members = founders;
  let cluster: Cluster;
  let directory: ServedDirectory;
  let bucket: string;
  let isFlowing = true;
  let flow: Promise<void>;
  let signedEpoch = 0;

  const old = (...args) => cluster.commandOf(released).json(...args);
  const current = (...args) => cluster.commandOf(main).json(...args);
  const errorOf = async (build, ...args) => {
    const { status, stdout } = await cluster.commandOf(build).run(...args, '--json');
    return { status, ...JSON.parse(stdout).error };
  };
  const versionsIn = (status) =>
    Object.fromEntries(status.members.map(({ name, version }) => [name, version]));

  /** The released command submits each epoch once. A single refusal or failure ends the flow. */
  async function publishWithoutRest() {
    while (isFlowing) {
      writeBlob(bucket, followed.next());
      const [attestation] = await old(...submitting(pushed));
      signedEpoch = library.verifyAttestation(attestation, cluster.publicKey).epoch;
      await sleep(200);
    }
  }

  function moreEpochs() {
    const wanted = signedEpoch + 2;
    return Promise.race([
      flow,
      eventually(() => expect(signedEpoch).toBeGreaterThanOrEqual(wanted)),
    ]);
  }

  async function switchTo(build: string, name: string) {
    expect(await cluster.process(name).stop('SIGTERM')).toBe(0);
    await moreEpochs();
    buildBy[name] = build;
    await cluster.start(name);
    await eventually(async () => expect((await cluster.get(name, '/status')).problems).toEqual([]));
    await moreEpochs();
  }

  async function startNewcomer(build: string, name: string) {
    const making = [...makingNewcomer(cluster, name), '--quorum', cluster.path('quorum.json')];
    await cluster.commandOf(build).json(...making);
    buildBy[name] = build;
    await cluster.start(name);
    return cluster.path(name, 'card.json');
  }

  beforeAll(async () => {
    cluster = await Cluster.createWith(released, scheme);
    cluster.buildOf = (name) => buildBy[name] ?? released;
    await cluster.start(...founders);
    bucket = scratchDir();
    await old('namespace', 'add', 'log', ...patiently);
    await old('namespace', 'add', 'followed', '--source', bucket, ...patiently);
    directory = await ServedDirectory.create(cluster, cluster.commandOf(released));
    flow = publishWithoutRest();
    flow.catch(() => undefined);
    await moreEpochs();
  });
  afterAll(async () => {
    isFlowing = false;
    await flow?.catch(() => undefined);
    await Promise.all([directory?.stop(), cluster?.destroy()]);
  });

  test('two nodes upgrade, and the status and the metrics say which', async () => {
    await switchTo(main, 'node-1');
    await switchTo(main, 'node-2');
    const versions = { 'node-1': 2, 'node-2': 2, 'node-3': 1, 'node-4': 1 };
    for (const via of ['node-1', 'node-4']) {
      const status = await current('status', '--via', via);
      expect({ rules: status.rules, ...versionsIn(status) }).toEqual({ rules: 1, ...versions });
    }
    expect(versionsIn(await cluster.get('node-1', '/status'))).toEqual(versions);
    const metrics = await (await fetch(`${cluster.card('node-1').httpUrl}/metrics`)).text();
    expect(metrics).toContain('quorate_member_version{member="node-3"} 1\n');
    expect(metrics).toContain('quorate_rules_version 1\n');
  });

  test.each(['node-1', 'node-4'])(
    'asked through %s, it keeps its rules, and says for whom',
    async (via) => {
      expect(await errorOf(main, 'upgrade', '--via', via)).toMatchObject({
        status: 1,
        code: 'version-unsupported',
        culprits: ['node-3', 'node-4'],
      });
    },
  );

  test('one node goes back to the release with its folder', async () => {
    await switchTo(released, 'node-2');
    expect(versionsIn(await current('status'))).toMatchObject({ 'node-1': 2, 'node-2': 1 });
  });

  test('the mixed quorum replaces a member', async () => {
    const card = await startNewcomer(main, 'node-5');
    ({ members } = await current(
      'member',
      'replace',
      'node-4',
      card,
      '--via',
      'node-1',
      ...patiently,
    ));
    expect(await cluster.process('node-4').exited).toBe(0);
    await moreEpochs();
  });

  test('the other nodes upgrade, and the admins raise the rules', async () => {
    await old(
      'mirror',
      '--from',
      cluster.card('node-1').httpUrl,
      '--to',
      cluster.path('old-mirror'),
    );
    await switchTo(main, 'node-2');
    await cluster.process('node-3').stop('SIGTERM');
    cpSync(cluster.path('node-3'), cluster.path('node-3-before'), { recursive: true });
    expect(await errorOf(main, 'upgrade')).toMatchObject({ status: 1, culprits: ['node-3'] });
    await switchTo(main, 'node-3');

    const file = cluster.path('upgrade.json');
    await current('upgrade', '--out', file);
    expect((await errorOf(released, 'change', 'show', file)).code).toBe('version-unsupported');
    expect(await current('change', 'send', file, ...patiently)).toMatchObject({ rules: 2 });
    await moreEpochs();
    const status = await current('status');
    expect([status.rules, ...Object.values(versionsIn(status))]).toEqual([2, 2, 2, 2, 2]);
    expect(await current('upgrade')).toMatchObject({ rules: 2 });
  });

  test('the released command still changes the roster', async () => {
    expect(await old('reshard', ...patiently)).toMatchObject({ members });
    expect(await old('status')).toMatchObject({ hasQuorum: true });
    await moreEpochs();
  });

  test('no epoch was missed, in either log, on any member', async () => {
    isFlowing = false;
    await flow;
    for (const [name, { set }] of Object.entries({ log: pushed, followed })) {
      const roots = Array.from({ length: set.epoch }, (_, before) =>
        toHex(set.auditBlob(before + 1).step.current),
      );
      for (const member of members) {
        await eventually(async () => {
          const { audits } = await cluster.get(member, `/namespaces/${name}/audits?from=1`);
          const verified = audits.map((one) => library.verifyAttestation(one, cluster.publicKey));
          expect(verified.map(({ digest }) => digest)).toEqual(roots);
        });
      }
    }
    await settled(cluster, members);
    for (const member of members) {
      const verdict = await current('ledger', 'verify', cluster.card(member).httpUrl);
      expect(verdict).toMatchObject({ valid: true });
    }
  });

  test('the released command takes the decisions of a run', async () => {
    const [log, folder] = [new TestLog('backlog'), scratchDir()];
    for (let epoch = 0; epoch < 40; epoch++) writeBlob(folder, log.next());
    await old('namespace', 'add', 'backlog', ...patiently);
    const attestations = await current('submit', 'backlog', folder, ...patiently);
    await settled(cluster, members);
    const { height } = await cluster.get('node-1', '/ledger/head');
    const { decisions } = await cluster.get('node-1', `/ledger/range?from=${height - 39}`);
    expect(decisions.some(({ ballot }) => placeIn(ballot).before > 0)).toBe(true);
    expect(await old('submit', 'backlog', folder, ...patiently)).toEqual(attestations);
  });

  test('the released directory publishes, and the released library checks its commits', async () => {
    await directory.publish(released);
    await directory.register('user', keyOf(1));
    await directory.published();
    const answer = await directory.get('/keys?name=user');
    await directory.stop();
    const quorum = readJson(cluster.path('quorum.json'));
    const verifying = (one) =>
      library.verifyKey(directory.pins, 'user', one, { quorum, maxAgeMs: 600_000 });
    expect(verifying(answer).key).toBe(keyOf(1));
    const decision = { ...answer.decision, commits: answer.decision.commits.slice(0, 2) };
    expect(() => verifying({ ...answer, decision })).toThrow('commits are refused');
  });

  test('plexi audits it', async () => {
    const blob = pushed.next();
    const [attestation] = await old('submit', 'log', writeBlob(scratchDir(), blob), ...patiently);
    await settled(cluster, members);
    const remote = ['--remote-url', cluster.card('node-1').httpUrl, '--namespace', 'log'];
    expect(
      await plexiReport('audit', ...remote, '--verifying-key', cluster.publicKey),
    ).toMatchObject({
      'Epoch height': `${attestation.epoch}`,
      'Signature verification': 'success',
    });
    expect(await localAudit(attestation, blob, cluster.publicKey)).toMatchObject({
      'Signature verification': 'success',
      'Proof verification': 'success',
    });
  });

  test('a released mirror stops where it is, and a newer one goes on from there', async () => {
    const to = ['--to', cluster.path('old-mirror')];
    const from = ['--from', cluster.card('node-1').httpUrl];
    const head = readJson(cluster.path('old-mirror', 'ledger', 'head'));
    const asksForUpgrade = {
      code: 'version-unsupported',
      message: expect.stringContaining('Upgrade'),
    };
    expect(await errorOf(released, 'mirror', ...to)).toMatchObject(asksForUpgrade);
    expect((await errorOf(released, 'mirror', ...from, ...to)).message).toContain('answered 426');
    expect(readJson(cluster.path('old-mirror', 'ledger', 'head'))).toEqual(head);

    await current('mirror', ...from, ...to);
    expect(await current('ledger', 'verify', cluster.path('old-mirror'))).toMatchObject({
      valid: true,
    });
    expect(await errorOf(released, 'mirror', ...from, ...to)).toMatchObject(asksForUpgrade);
  });

  test('the release refuses an upgraded folder and its backup, and harms neither', async () => {
    const [dir, backup] = [cluster.path('node-3'), cluster.path('backup')];
    await cluster.process('node-3').stop('SIGTERM');
    await current('backup', '--dir', dir, '--out', backup);
    const node = new NodeProcess(dir, [], {}, released);
    expect(await node.exited).toBe(1);
    expect(node.stderr).toMatch(/version-unsupported.*Upgrade Quorate/);
    const restoring = ['restore', backup, '--dir', cluster.path('restored')];
    expect((await errorOf(released, ...restoring)).code).toBe('version-unsupported');
    await current(...restoring);
    await cluster.start('node-3');
    await settled(cluster, members);
  });

  test('a released node that missed the upgrade is shut out, by name, until it is upgraded', async () => {
    await cluster.kill('node-3');
    rmSync(cluster.path('node-3'), { recursive: true });
    cpSync(cluster.path('node-3-before'), cluster.path('node-3'), { recursive: true });
    buildBy['node-3'] = released;
    await cluster.start('node-3');
    const { height } = await cluster.get('node-3', '/ledger/head');
    const told = expect.objectContaining({ code: 'version-unsupported', level: 40 });
    await expect.poll(() => cluster.process('node-3').log).toContainEqual(told);
    await expect
      .poll(async () => (await cluster.get('node-1', '/status')).concerns)
      .toMatchObject([{ code: 'version-mismatch', subject: 'node-3' }]);
    expect(await cluster.get('node-3', '/ledger/head')).toMatchObject({ height });

    await cluster.process('node-3').stop('SIGTERM');
    buildBy['node-3'] = main;
    await cluster.start('node-3');
    await current('reshard', ...patiently);
    await settled(cluster, members);
  });

  test('a newcomer of the release is refused', async () => {
    const card = await startNewcomer(released, 'node-6');
    expect(await errorOf(main, 'member', 'add', card, ...patiently)).toMatchObject({
      code: 'enrollment-failed',
      culprits: ['node-6'],
      message: expect.stringContaining('must upgrade Quorate'),
    });
  });
});

test('main founds a quorum that the release can join only with --rules 1', async () => {
  const joining = async (...flags) => {
    const dir = scratchDir();
    await quorate(['init', '--dir', dir, ...flags], { build: main });
    const keygen = ['keygen', '--dir', `${dir}/publisher`, '--quorum', `${dir}/quorum.json`];
    return quorate(keygen, { build: released });
  };
  expect((await joining()).stderr).toMatch(/version-unsupported.*Upgrade Quorate/);
  expect(await joining('--rules', '1')).toMatchObject({ status: 0 });
});
