import type { Log } from '@quorate/core';
import { type Command, Option } from 'commander';
import { command, withChange, withQuorum } from '../flags/shared.js';
import { hex32, namespaceName, trimmed, usage } from '../flags/values.js';
import { defaultKind, kinds } from '../log-kinds/index.js';

const namespaces = () => import('../actions/namespaces.js');
const helpTexts = Object.values(kinds).map(({ help }) => help);

function withAuthority(command: Command): Command {
  const sources = helpTexts.map(({ source }) => source).join(' or ');
  return command
    .option('--source <url|dir>', `${sources}, which each member follows for itself`, trimmed)
    .option('--publisher-key <hex>', 'the key that may submit epochs', hex32('--publisher-key'))
    .option('--unchecked', 'do not read the source first, as when only the members can reach it');
}

/** A flag of another kind is refused, or a forgotten `--kind` would add the wrong log for good. */
function addKindFlags(add: Command): void {
  const all = Object.values(kinds).flatMap(({ flags }) => flags);
  const byName = new Map(all.map((flag) => [flag.attributeName(), flag]));
  for (const flag of byName.values()) add.addOption(flag);
  add.hook('preAction', () => {
    const kind: Log['kind'] = add.getOptionValue('kind');
    for (const [name, { long }] of byName) {
      const isGiven =
        add.getOptionValueSource(name) === 'cli' && add.getOptionValue(name) !== false;
      if (!isGiven || kinds[kind].flags.some((own) => own.long === long)) continue;
      throw usage(`${long} is not for a log of the kind ${kind}. Check --kind.`);
    }
  });
}

export function addNamespaceCommands(program: Command): void {
  const group = command(program, 'namespace', 'manage the audited logs', 'quorate namespace list');

  const add = command(
    group,
    'add',
    'start auditing a log; for akd with no source, your key is its publisher',
    'quorate namespace add keys.example.org --configuration experimental',
  );
  const kind = new Option('--kind <kind>', 'the kind of log');
  withChange(withAuthority(add))
    .argument('<name>', 'what attestations call it', namespaceName)
    .addOption(kind.choices(Object.keys(kinds)).default(defaultKind))
    .option('--yes', 'pin the newest epoch without asking')
    .action(async (name, options) => (await namespaces()).add(name, options));
  addKindFlags(add);

  withQuorum(
    command(group, 'list', 'show each log and its latest epoch', 'quorate namespace list'),
  ).action(async (options) => (await namespaces()).list(options));

  const switches = {
    disable: 'stop signing epochs of a log',
    enable: 'sign epochs of a log again',
  };
  for (const [verb, summary] of Object.entries(switches)) {
    withChange(command(group, verb, summary, `quorate namespace ${verb} keys.example.org`))
      .argument('<name>', 'the namespace', namespaceName)
      .action(async (name, options) =>
        (await namespaces()).update(name, { disabled: verb === 'disable' }, options),
      );
  }

  const set = command(
    group,
    'set',
    "change a log's publisher key or source",
    'quorate namespace set keys.example.org --publisher-key 3b6a…29',
  );
  withChange(withAuthority(set))
    .argument('<name>', 'the namespace', namespaceName)
    .option('--no-source', 'remove the source')
    .option('--no-publisher-key', 'remove the publisher key')
    .action(async (name, options) => (await namespaces()).set(name, options));

  const remove = command(
    group,
    'remove',
    "free a log's place for good; its attestations stay, and its name cannot be used again",
    'quorate namespace remove keys.example.org',
  );
  withChange(remove)
    .argument('<name>', 'the namespace', namespaceName)
    .action(async (name, options) => (await namespaces()).remove(name, options));
}
