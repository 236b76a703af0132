// Real processes on loopback, under faults, for a bounded time. Linux only.
import { ok } from 'node:assert';
import { type Scheme, schemes } from '@quorate/core/custody';
import { Command, Option } from 'commander';
import { wholeNumber } from '../packages/admin-cli/src/flags/values.js';
import { Cluster } from '../test/support/cluster.js';
import { withScratch } from './scratch.js';
import { checkAttestations, checkFolders, checkMemory } from './soak/audit.js';
import { Links } from './soak/links.js';
import { type Goals, namespace, Soak } from './soak/soak.js';

const options = new Command('soak')
  .description('Kills, pauses and cuts off real nodes while epochs and roster changes flow.')
  .option('--epochs <count>', 'epochs to sign', wholeNumber('--epochs', 4), 2000)
  .option('--kills <count>', 'at least this many kills', wholeNumber('--kills'), 100)
  .option('--changes <count>', 'roster changes', wholeNumber('--changes', 0, 60), 12)
  .option('--minutes <count>', 'fail after this long', wholeNumber('--minutes', 1), 20)
  .option('--seed <seed>', 'for the choice of faults', wholeNumber('--seed'), 1)
  .addOption(new Option('--scheme <scheme>', 'only this custody scheme').choices(schemes))
  .parse()
  .opts<Goals & { minutes: number; seed: number; scheme?: Scheme }>();

async function soakUnder(scheme: Scheme): Promise<void> {
  const cluster = await Cluster.create(scheme);
  const links = new Links(cluster);
  const soak = new Soak(cluster, links, options, options.seed);
  const deadline = setTimeout(() => soak.stop(), options.minutes * 60_000);
  const startedAt = performance.now();
  try {
    for (const name of cluster.members) await links.front(name);
    await cluster.start(...cluster.members);
    await cluster.addNamespace(namespace);
    await soak.run();
    const signed = soak.acknowledged.length;
    ok(signed === options.epochs, `only ${signed} epochs in ${options.minutes} minutes`);
    await checkAttestations(cluster, soak.acknowledged);
    await checkFolders(cluster);
    const memoryMiB = checkMemory(soak.memory);
    const seconds = Math.round((performance.now() - startedAt) / 1000);
    console.log(
      `${scheme} passed:`,
      JSON.stringify({ epochs: signed, ...soak.counts, memoryMiB, seconds }),
    );
  } finally {
    clearTimeout(deadline);
    await cluster.destroy();
    links.close();
  }
}

for (const scheme of options.scheme ? [options.scheme] : schemes) {
  await withScratch(() => soakUnder(scheme));
}
