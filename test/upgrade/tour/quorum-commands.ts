// The commands of a quorum's operators and admins, in the order of its life.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Scheme } from '@quorate/core/custody';
import { expect } from 'vitest';
import { scratchDir } from '../../support/cli.js';
import { Cluster } from '../../support/cluster.js';
import { coniksFixture } from '../../support/coniks-server.js';
import { TestLog, writeBlob } from '../../support/logs.js';
import { PortBlock } from '../../support/ports.js';
import { writeJson } from '../files.js';
import {
  coniksOptions,
  eventually,
  founders,
  makingNewcomer,
  misbehave,
  patiently,
  settled,
  submitting,
} from '../quorum.js';
import type { Tour } from './tour.js';

/** As separate operators do it. The nodes are not started. */
export async function found(tour: Tour, scheme: Scheme): Promise<Cluster> {
  const path = (...parts: string[]) => join(tour.dir, ...parts);
  const ports = await PortBlock.reserve();
  await tour.json('init', '--dir', join(scratchDir(), 'local'), '--scheme', scheme);
  for (const name of founders) await tour.json(...makingNewcomer({ path, ports }, name));
  const { publicKey } = await tour.json('keygen', '--dir', path('admin'));
  const cards = founders.map((name) => path(name, 'card.json'));
  const terms = ['--admin-key', publicKey, '--scheme', scheme];
  await tour.json('genesis', ...cards, ...terms, '--out', path('quorum.json'));
  for (const name of [...founders, 'admin']) {
    await tour.json('join', '--dir', path(name), '--quorum', path('quorum.json'));
  }
  const cluster = await Cluster.open(tour.dir, ports);
  cluster.buildOf = () => tour.serverBuild;
  return cluster;
}

export async function signEpochs(tour: Tour, cluster: Cluster): Promise<void> {
  await eventually(async () => {
    const { members } = await cluster.get('node-1', '/status');
    expect(members.filter(({ reachable }) => !reachable)).toEqual([]);
  });
  const { publicKey } = await tour.json('setup-key', ...patiently);
  await settled(cluster, founders);

  const log = new TestLog('tour');
  await tour.json('namespace', 'add', 'log', ...patiently);
  const attestations = await tour.json(...submitting(log, 3));
  await tour.json(
    'verify',
    writeJson(cluster.path('signed.json'), attestations),
    '--key',
    publicKey,
  );
  await tour.json('proof', 'verify', writeBlob(scratchDir(), log.set.auditBlob(2)));
  await misbehave(tour, cluster, log, founders);

  await tour.json('namespace', 'add', 'people', ...coniksOptions, ...patiently);
  await tour.json('submit', 'people', coniksFixture('history/honest.json'), ...patiently);
  await tour.json('namespace', 'set', 'people', '--publisher-key', publicKey, ...patiently);
  await tour.json('namespace', 'disable', 'people', ...patiently);
  await tour.json('namespace', 'enable', 'people', ...patiently);
}

/** Ends with the founders as the members again. */
export async function changeRoster(tour: Tour, cluster: Cluster): Promise<void> {
  const change = async (...args: string[]) => {
    const { members } = await tour.json(...args, ...patiently);
    await settled(cluster, members);
  };
  const newcomer = async (name: string) => {
    await tour.json(...makingNewcomer(cluster, name), '--quorum', cluster.path('quorum.json'));
    await cluster.start(name);
    return cluster.path(name, 'card.json');
  };
  await change('member', 'add', await newcomer('node-5'));
  await change('member', 'change', '--add', await newcomer('node-6'), '--remove', 'node-5');
  await change('member', 'replace', 'node-6', await newcomer('node-7'));
  await change('member', 'remove', 'node-7');
  await change('rotate-key');

  const file = cluster.path('change.json');
  const writing = ['--out', file, ...patiently];
  await tour.json(
    'member',
    'move',
    'node-1',
    `wss://127.0.0.1:${cluster.ports.take()}`,
    ...writing,
  );
  await tour.json('reshard', ...writing);
  const { publicKey } = await tour.json('keygen', '--dir', cluster.path('second-admin'));
  await tour.json('admin', 'change', '--add', publicKey, ...writing);
  await tour.json('change', 'show', file);
  await tour.json('change', 'approve', file);
  await change('change', 'send', file);
}

export async function inspect(tour: Tour, cluster: Cluster): Promise<void> {
  await settled(cluster, founders);
  await tour.json('status', ...patiently);
  for (const group of ['member', 'admin', 'namespace'])
    await tour.json(group, 'list', ...patiently);

  const { httpUrl } = cluster.card('node-1');
  const [mirror, exported] = [cluster.path('mirror'), cluster.path('evidence.json')];
  const pieces = await tour.json('evidence', 'list');
  for (const kind of ['invalid-step', 'publisher-fork']) {
    const { id } = pieces.find((piece) => piece.kind === kind);
    await tour.json('evidence', 'export', id, '--from', httpUrl, '--out', exported);
    await tour.json('evidence', 'verify', exported);
  }
  await tour.json('mirror', '--from', httpUrl, '--to', mirror);
  const { head } = await cluster.get('node-1', '/ledger/head');
  for (const place of [httpUrl, mirror, cluster.path('node-2')]) {
    expect(await tour.json('ledger', 'verify', place)).toMatchObject({ valid: true, head });
  }
}

export async function lookAfterFolder(tour: Tour, cluster: Cluster): Promise<void> {
  const [backup, restored] = [cluster.path('backup'), cluster.path('restored')];
  const { head } = await cluster.get('node-1', '/ledger/head');
  await tour.json('backup', '--dir', cluster.path('node-1'), '--out', backup);
  expect(await tour.json('restore', backup, '--dir', restored)).toMatchObject({ head });
  await tour.json('config', 'check', '--dir', restored);
  rmSync(join(restored, 'ledger'), { recursive: true });
  await tour.json('repair', '--dir', restored);
  writeFileSync(cluster.path('passphrase.txt'), 'a passphrase');
  const passphrase = ['--new-passphrase-file', cluster.path('passphrase.txt')];
  await tour.json('passphrase', '--dir', restored, ...passphrase);
  await tour.run('config', 'check', '--dir', cluster.path('nowhere'), '--json');
}
