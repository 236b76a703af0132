// What an operator does with this release to a folder that release 0.1 runs or ran.
import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { released } from './builds.js';

test('a released node is named as such, and keeps its ledger from a wrong quorum file', async () => {
  const cluster = await Cluster.createWith(released, 'shamir');
  const other = await Cluster.create('shamir');
  onTestFinished(async () => void (await Promise.all([cluster.destroy(), other.destroy()])));
  const folder = ['--dir', cluster.path('node-1')];
  const joinOther = ['join', ...folder, '--quorum', other.path('quorum.json')];
  await cluster.start('node-1');

  const status = await cluster.run('status', ...folder);
  expect(failureOf(status)).toEqual({ status: 1, code: 'version-unsupported' });
  expect(status.stderr).toContain('is running, but as release 0.1');
  const asAdmin = await cluster.run('member', 'list', '--admin', cluster.path('node-1'));
  expect(failureOf(asAdmin)).toEqual({ status: 1, code: 'unauthorized' });
  expect(asAdmin.stderr).toContain("is a node's");
  const running = await cluster.run(...joinOther, '--replace');
  expect(failureOf(running)).toEqual({ status: 1, code: 'store-locked' });

  await cluster.kill('node-1');
  rmSync(cluster.path('node-1', 'quorum.json'));
  expect((await cluster.run(...joinOther)).stderr).toContain(cluster.admin.lineage.quorum);
  await cluster.json('join', ...folder, '--quorum', cluster.path('quorum.json'));
  await cluster.start('node-1');
});
