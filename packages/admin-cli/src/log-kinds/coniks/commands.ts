import { type Command, Option } from 'commander';
import { command, withJson } from '../../flags/shared.js';
import { hex32, namespaceName, trimmed, wholeNumber } from '../../flags/values.js';
import type { KindCommands } from '../kind-commands.js';

const actions = () => import('./client.js');

function withState(command: Command): Command {
  return withJson(command.requiredOption('--state <file>', "the client's state file"));
}

function addInit(group: Command): void {
  const init = command(
    group,
    'init',
    'start a state file from a signed tree root (STR) that you trust',
    'quorate coniks init init.str --signing-key cf0d…2d --state client.json',
  );
  withState(init)
    .argument('<file>', 'an STR, or a response that holds some; - for standard input')
    .requiredOption('--signing-key <key>', "the directory's public key, in hex or base64")
    .action(async (file, options) => (await actions()).init(file, options));
}

function addVerify(group: Command): void {
  const verify = command(
    group,
    'verify',
    "check a directory's response, and remember its STRs and promise",
    'quorate coniks verify response.json --type lookup --name alice --state client.json',
  );
  withState(verify)
    .argument('<file>', 'the response, as JSON; - for standard input')
    .addOption(
      new Option('--type <type>', 'the request that it answers')
        .choices(['registration', 'lookup', 'past-lookup', 'monitoring'])
        .default('lookup'),
    )
    .requiredOption('--name <name>', 'the name that was asked for, exactly')
    .option('--expect-key <base64>', 'refuse any other key, and a name that has none')
    .option(
      '--epoch <epoch>',
      'the past epoch that was asked for, or the first one monitored',
      wholeNumber('--epoch'),
    )
    .option('--end-epoch <epoch>', 'the last epoch monitored', wholeNumber('--end-epoch'))
    .action(async (file, options) => (await actions()).verify(file, options));
}

function addCompare(group: Command): void {
  const compare = command(
    group,
    'compare',
    "look for a split view: compare the client's STRs with the quorum's",
    'quorate coniks compare --from http://127.0.0.1:7401 --namespace keys.example.org --key 3b6a…29 --state client.json',
  );
  const range = new Option('--range <file>', "an auditor's range of STRs; catches the client up");
  withState(compare)
    .option('--from <url>', 'a node or mirror to get the attestation from', trimmed)
    .addOption(new Option('--attestation <file>', 'an attestation, as JSON').conflicts('from'))
    .addOption(range.conflicts(['from', 'attestation', 'key', 'namespace', 'info']))
    .option('--key <hex>', "the quorum's public key", hex32('--key'))
    .option('--namespace <name>', 'what the quorum calls the directory', namespaceName)
    .option('--info <file>', "the quorum's /info, to follow rotations from that key")
    .option(
      '--max-lag <epochs>',
      "how many of the client's newest epochs may stay unconfirmed (default: 0)",
      wholeNumber('--max-lag'),
    )
    .action(async (options) => (await import('./compare.js')).compare(options));
}

function addCommands(program: Command): void {
  const group = command(
    program,
    'coniks',
    'verify a CONIKS directory as its client',
    'quorate coniks verify response.json --name alice --state client.json',
  );
  addInit(group.helpGroup('From a name to a key:'));
  addVerify(group);
  addCompare(group);
}

export const coniksCommands: KindCommands = {
  help: { source: 'a CONIKS server', submit: 'for coniks, responses that hold STRs' },
  flags: [
    new Option('--signing-key <hex>', "for coniks: the directory's public signing key").argParser(
      hex32('--signing-key'),
    ),
    // An empty name counts as none, which a script may pass for any kind.
    new Option(
      '--first-str <file>',
      'for coniks: its STR of epoch 0, or a response that starts there',
    ).argParser((file) => file || false),
  ],
  addCommands,
  actions: () => import('./namespace.js'),
};
