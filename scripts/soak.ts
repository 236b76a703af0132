// Real processes on loopback, under faults, for a bounded time. Linux only.
import { type Scheme, schemes } from '@quorate/core/custody';
import { Command, Option } from 'commander';
import { wholeNumber } from '../packages/admin-cli/src/flags/values.js';
import { Cluster } from '../test/support/cluster.js';
import { withScratch } from './scratch.js';
import { checkMemory } from './soak/audit.js';
import { soakEpochs } from './soak/epoch-soak.js';
import { namespace } from './soak/epochs.js';
import { Links } from './soak/links.js';
import { Soak } from './soak/soak.js';
import { soakWitness } from './soak/witness-soak.js';

type Count = 'epochs' | 'checkpoints' | 'retention' | 'kills' | 'changes' | 'minutes' | 'seed';

function ofWitness(flags: string, help: string, least: number, byDefault: number): Option {
  const option = new Option(flags, `${help}; implies --witness`).implies({ witness: true });
  return option.argParser(wholeNumber(`${option.long}`, least)).default(byDefault);
}

const options = new Command('soak')
  .description('Kills, pauses and cuts off real nodes while they sign and change their roster.')
  .option('--epochs <count>', 'epochs to sign', wholeNumber('--epochs', 4), 2000)
  .addOption(
    new Option('--witness', 'cosign checkpoints, by default under frost alone').conflicts('epochs'),
  )
  .addOption(ofWitness('--checkpoints <count>', 'checkpoints to cosign', 6000, 20_000))
  .addOption(ofWitness('--retention <seconds>', 'how long nodes keep them', 1, 5))
  .option('--kills <count>', 'at least this many kills', wholeNumber('--kills'), 100)
  .option('--changes <count>', 'roster changes', wholeNumber('--changes', 0, 60), 12)
  .option('--minutes <count>', 'fail after this long', wholeNumber('--minutes', 1), 20)
  .option('--seed <seed>', 'for the choice of faults', wholeNumber('--seed'), 1)
  .addOption(new Option('--scheme <scheme>', 'only this custody scheme').choices(schemes))
  .parse()
  .opts<Record<Count, number> & { witness?: true; scheme?: Scheme }>();

async function soakUnder(scheme: Scheme): Promise<void> {
  const { witness, kills, changes } = options;
  const steps = witness ? options.checkpoints : options.epochs;
  const settings = witness ? { retention: { checkpointSeconds: options.retention } } : {};
  const cluster = await Cluster.create(scheme);
  const links = new Links(cluster, settings);
  const soak = new Soak(cluster, links, { steps, kills, changes }, options.seed);
  const deadline = setTimeout(() => soak.stop(), options.minutes * 60_000);
  const startedAt = performance.now();
  try {
    for (const name of cluster.members) await links.front(name);
    await cluster.start(...cluster.members);
    await cluster.addNamespace(namespace);
    const figures = await (witness ? soakWitness : soakEpochs)(soak, steps);
    const memoryMiB = checkMemory(soak.memory);
    const seconds = Math.round((performance.now() - startedAt) / 1000);
    console.log(
      `${scheme} passed:`,
      JSON.stringify({ ...figures, ...soak.counts, memoryMiB, seconds }),
    );
  } finally {
    clearTimeout(deadline);
    await cluster.destroy();
    links.close();
  }
}

const only = options.scheme ?? (options.witness && 'frost');
for (const scheme of only ? [only] : schemes) {
  await withScratch(() => soakUnder(scheme));
}
