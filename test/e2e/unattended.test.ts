import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toHex, verifyAttestation } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readConfig, writeConfig } from '../../packages/node/src/folder/config.js';
import { failureOf, quorate, quorateJson, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import {
  faultNames,
  putBlob,
  putObject,
  s3Credentials,
  startFlakyFront,
  startS3,
} from '../support/s3.js';

const epochs = 200;

// One quorum lives through all of these, in order.
describe.each(schemes)('a quorum that follows a bucket under %s', (scheme) => {
  const [first, last] = [1000 - epochs / 2, 1000 + epochs / 2];
  const log = new TestLog('unattended');
  const running = ['node-1', 'node-2', 'node-3'];
  let cluster: Cluster;
  let s3: Awaited<ReturnType<typeof startS3>>;
  let front: Awaited<ReturnType<typeof startFlakyFront>>;

  const epochOn = async (node) => (await cluster.get(node, '/namespaces/log'))?.last_verified_epoch;
  const health = async (node) => (await fetch(`${cluster.card(node).httpUrl}/healthz`)).json();
  const publish = () => putBlob(`${s3.url}/log`, log.next(1));
  const origin = () => [
    '--from',
    cluster.card('node-1').httpUrl,
    '--quorum',
    cluster.path('quorum.json'),
  ];
  const verifyLedger = (place) =>
    quorate(['ledger', 'verify', place, '--quorum', cluster.path('quorum.json')]);

  beforeAll(async () => {
    cluster = await Cluster.create(scheme);
    for (const node of cluster.members) {
      const path = cluster.path(node, 'config.json');
      const settings = {
        sources: { pollSeconds: 0.5, stallSeconds: 0.5 },
        health: { lagSecondsMax: 1 },
      };
      await writeConfig(path, { ...(await readConfig(path)), ...settings });
    }
    [s3] = await Promise.all([startS3(cluster.ports.take()), cluster.start(...running)]);
    front = await startFlakyFront(cluster.ports.take(), `${s3.url}/log`);
  });
  afterAll(async () => {
    await cluster.destroy();
    for (const service of [front, s3]) service.stop();
  });

  test('shows the newest epoch, and pins it only when told to', async () => {
    while (log.set.epoch < first - 3) log.next(0);
    while (log.set.epoch < first) await publish();
    const add = (source, ...flags) =>
      cluster.run('namespace', 'add', 'log', '--source', source, '--root', 'newest', ...flags);
    const shown = await add(`${s3.url}/log`);
    const root = `${first}/${toHex(log.set.rootHash())}`;
    expect(shown).toMatchObject({ status: 2, stderr: expect.stringContaining(`--root ${root}`) });
    expect(await cluster.get('node-1', '/namespaces/log')).toBeUndefined();

    expect((await add(`${s3.url}/log`, '--yes')).stdout).toContain(`Root: ${root}`);
    await cluster.json('namespace', 'set', 'log', '--source', front.url, '--unchecked');
  });

  test(`signs ${epochs} epochs across 1000, through a flaky source and with a member down`, async () => {
    while (log.set.epoch < last) {
      const next = log.next(1);
      if (next.step.epoch === 1000) {
        // Before the true object, in the order of keys: one that is invalid and one that is no blob.
        await putBlob(`${s3.url}/log`, {
          ...next,
          step: { ...next.step, current: new Uint8Array(32) },
        });
        await putObject(`${s3.url}/log/1000/-README`, Buffer.from('hello'));
      }
      await putBlob(`${s3.url}/log`, next);
    }
    const spooled = () =>
      Math.max(...running.map((node) => readdirSync(cluster.path(node, 'spool')).length));
    const progress = () => Promise.all(running.map(epochOn));
    await expect.poll(progress, { timeout: 500_000 }).toEqual([last, last, last]);

    const { audits } = await cluster.get('node-2', `/namespaces/log/audits?from=${first + 1}`);
    expect(audits.map(({ digest }) => digest)).toEqual(
      audits.map((_, index) => toHex(log.set.rootHash(first + 1 + index))),
    );
    expect(verifyAttestation(audits.at(-1), cluster.publicKey).epoch).toBe(last);
    expect(front.faultsSeen).toEqual(new Set(faultNames));
    await expect.poll(spooled).toBe(0);
    expect(await cluster.get('node-1', '/evidence')).toEqual({ evidence: [] });
  });

  test('an idle log is healthy, and one whose next epoch cannot be had is not', async () => {
    await expect.poll(() => health('node-1')).toEqual({ healthy: true, problems: [] });
    const next = log.next(1);
    await putBlob(`${s3.url}/log`, { ...next, blob: next.blob.subarray(0, 30) });
    await expect
      .poll(async () => (await health('node-1')).problems.join())
      .toMatch(/log is behind its source, by 1 epochs/);

    await putBlob(`${s3.url}/log`, next);
    await expect.poll(() => epochOn('node-1')).toBe(last + 1);
    await expect.poll(async () => (await health('node-1')).healthy).toBe(true);
    expect(await cluster.get('node-1', '/evidence')).toEqual({ evidence: [] });
  });

  test('serves metrics, and every one that the alert rules name', async () => {
    const metrics = await (await fetch(`${cluster.card('node-1').httpUrl}/metrics`)).text();
    expect(metrics).toContain(`quorate_epoch{log="log"} ${last + 1}\n`);
    expect(metrics).toContain('quorate_member_reachable{member="node-4"} 0\n');
    expect(metrics).toContain('quorate_faults_to_spare 0\n');
    expect(metrics).toMatch(/quorate_verify_seconds_count\{log="log"\} [1-9]/);
    const rules = readFileSync(new URL('../../deploy/alerts.yml', import.meta.url), 'utf8');
    for (const name of rules.match(/quorate_\w+/g)) expect(metrics).toContain(`# TYPE ${name} `);
  });

  test('a mirror resumes where it stopped, and is found out if any record is touched', async () => {
    const dir = cluster.path('mirror');
    const { height } = await quorateJson(['mirror', ...origin(), '--to', dir]);
    await publish();
    await expect.poll(() => epochOn('node-1')).toBe(last + 2);
    const untouched = join(dir, 'ledger', '1');
    const original = readFileSync(untouched);
    writeFileSync(untouched, 'not written again');
    expect(await cluster.json('mirror', '--to', dir, '--from', cluster.path('node-1'))).toEqual({
      height: height + 1,
    });
    expect(readFileSync(untouched, 'utf8')).toBe('not written again');
    writeFileSync(untouched, original);
    expect((await verifyLedger(dir)).stdout).toContain(`Valid up to height ${height + 1}`);

    const edit = (path, from, to) =>
      writeFileSync(path, readFileSync(path, 'utf8').replace(from, to));
    const tamperings = {
      'entry 3 is altered': (at) => edit(at('ledger/3'), /"timestamp":\d/, '"timestamp":9'),
      'entry 4 is missing': (at) => rmSync(at('ledger/4')),
      'entry 6 stands where entry 5 should': (at) => cpSync(at('ledger/6'), at('ledger/5')),
      'ledger/2 is not JSON': (at) => writeFileSync(at('ledger/2'), '<html>'),
      [`audits/${first + 1} differs`]: (at) =>
        cpSync(at(`namespaces/log/audits/${first + 2}`), at(`namespaces/log/audits/${first + 1}`)),
      [`commits/${first} is missing`]: (at) => rmSync(at(`namespaces/log/commits/${first}`)),
      'quorum differs': (at) => edit(at('quorum'), cluster.publicKey, '0'.repeat(64)),
      'quorum differs from the ledger': (at) => {
        const { id, installs } = JSON.parse(readFileSync(join(dir, 'quorum'), 'utf8'));
        writeFileSync(at('quorum'), JSON.stringify([id, installs.map(({ entry }) => entry)]));
      },
      'info differs': (at) => edit(at('info'), cluster.publicKey, '0'.repeat(64)),
    };
    for (const [finding, tamper] of Object.entries(tamperings)) {
      const saved = new Map();
      tamper((path) => {
        saved.set(join(dir, path), readFileSync(join(dir, path)));
        return join(dir, path);
      });
      const result = await verifyLedger(dir);
      expect(failureOf(result)).toEqual({ status: 1, code: 'ledger-invalid' });
      expect(result.stderr).toContain(finding);
      for (const [path, content] of saved) writeFileSync(path, content);
    }
  });

  test('a mirror in a bucket is cacheable, and checks out over HTTP', async () => {
    const to = ['--to', 's3://mirror/audits', '--endpoint', s3.url];
    await quorateJson(['mirror', ...origin(), ...to], { env: s3Credentials });
    const headerOf = async (path) =>
      (await fetch(`${s3.url}/mirror/audits/${path}`)).headers.get('cache-control');
    expect(await headerOf(`namespaces/log/audits/${last}`)).toContain('immutable');
    expect(await headerOf('info')).toBe('public, max-age=5');
    expect((await verifyLedger(`${s3.url}/mirror/audits`)).status).toBe(0);
  });

  test('without a quorum it is unhealthy, and a node restored from a live backup rejoins', async () => {
    const [dir, backup] = [cluster.path('node-3'), join(scratchDir(), 'backup')];
    await cluster.json('backup', '--dir', dir, '--out', backup);
    await publish();
    await expect.poll(() => epochOn('node-3')).toBe(last + 3);
    await cluster.kill('node-3');
    await expect
      .poll(async () => (await health('node-1')).problems)
      .toContain('No quorum: node-3, node-4 cannot sign.');

    renameSync(dir, `${dir}.lost`);
    const ledger = readFileSync(join(backup, 'ledger.jsonl'), 'utf8');
    writeFileSync(join(backup, 'ledger.jsonl'), ledger.slice(0, ledger.indexOf('\n') + 1));
    expect(failureOf(await cluster.run('restore', backup, '--dir', dir))).toEqual({
      status: 1,
      code: 'ledger-invalid',
    });
    writeFileSync(join(backup, 'ledger.jsonl'), ledger);
    await cluster.json('restore', backup, '--dir', dir);

    await cluster.start('node-3');
    await publish();
    await expect.poll(() => epochOn('node-3')).toBe(last + 4);
    const { commits } = await cluster.get('node-3', `/namespaces/log/commits/${last + 4}`);
    expect(commits.map(({ member }) => member).sort()).toEqual(running);
  });
});
