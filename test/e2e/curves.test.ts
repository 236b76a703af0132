import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { repositoryRoot } from '../../scripts/bundle.js';
import { buildDir, scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';

/** This run's build, as `npm install --omit=optional` would leave it. */
function buildWithoutOptionalPackages() {
  const build = scratchDir();
  cpSync(buildDir, build, { recursive: true });
  writeFileSync(join(build, 'package.json'), '{ "type": "module" }');
  const { dependencies } = JSON.parse(readFileSync(join(repositoryRoot, 'package.json'), 'utf8'));
  for (const name of Object.keys(dependencies)) {
    const link = join(build, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(repositoryRoot, 'node_modules', name), link);
  }
  return build;
}

/** The same, with a sodium-native that throws as it does where its addon does not load. */
function buildWithBrokenAddon() {
  const build = buildWithoutOptionalPackages();
  const folder = join(build, 'node_modules', 'sodium-native');
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "main": "index.js" }');
  writeFileSync(join(folder, 'index.js'), "module.exports = require('./addon.node');");
  writeFileSync(join(folder, 'addon.node'), Buffer.alloc(64));
  return build;
}

test('a node whose addon does not load starts all the same, and says why it uses noble', async () => {
  const cluster = await Cluster.create('frost');
  onTestFinished(() => cluster.destroy());
  const build = buildWithBrokenAddon();
  cluster.buildOf = () => build;
  await cluster.start('node-1');
  expect(cluster.process('node-1').log.find(({ msg }) => msg === 'ready')).toMatchObject({
    curve: 'noble',
    curveReason: expect.stringContaining('addon.node'),
  });
});

test('members on both curves reshard and sign together, and each says which it uses', async () => {
  const cluster = await Cluster.create('frost');
  onTestFinished(() => cluster.destroy());
  const build = buildWithoutOptionalPackages();
  cluster.environmentOf = (name) => (name === 'node-3' ? { QUORATE_CURVE: 'noble' } : {});
  cluster.buildOf = (name) => (name === 'node-4' ? build : undefined);
  await cluster.start(...cluster.members);

  const readyLines = cluster.members.map((name) =>
    cluster.process(name).log.find(({ msg }) => msg === 'ready'),
  );
  expect(readyLines).toMatchObject([
    { curve: 'libsodium' },
    { curve: 'libsodium' },
    { curve: 'noble', curveReason: expect.stringContaining('QUORATE_CURVE') },
    { curve: 'noble', curveReason: expect.stringContaining('sodium-native did not load') },
  ]);

  // Any three of the four include a member on each curve.
  await cluster.addNamespace('mixed');
  await cluster.json('reshard');
  const log = new TestLog('mixed');
  for (const via of ['node-1', 'node-4']) {
    expect(await cluster.submit('mixed', log.next(), via)).toMatchObject({ epoch: log.set.epoch });
  }
});
