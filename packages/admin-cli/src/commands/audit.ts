import { type Command, Option } from 'commander';
import { hex32, namespaceName, parseRoot, trimmed } from '../values.js';
import { command, withChange, withConfiguration, withJson, withQuorum } from './shared.js';

const namespaces = () => import('../actions/namespaces.js');

function withAuthority(command: Command): Command {
  return command
    .option(
      '--source <url|dir>',
      'a bucket of blobs or a CONIKS server, which each member follows for itself',
      trimmed,
    )
    .option('--publisher-key <hex>', 'the key that may submit epochs', hex32('--publisher-key'));
}

function addNamespaceCommands(program: Command): void {
  const group = command(program, 'namespace', 'manage the audited logs', 'quorate namespace list');

  const add = command(
    group,
    'add',
    'start auditing a log; with no source, your key is its publisher',
    'quorate namespace add keys.example.org --configuration experimental',
  );
  withChange(withAuthority(withConfiguration(add)))
    .argument('<name>', 'what attestations call it', namespaceName)
    .addOption(
      new Option('--kind <kind>', 'the kind of log').choices(['akd', 'coniks']).default('akd'),
    )
    .addOption(
      new Option('--signing-key <hex>', "for coniks: the directory's public signing key")
        .argParser(hex32('--signing-key'))
        .conflicts(['configuration', 'domainLabel', 'preset', 'root']),
    )
    .option('--first-str <file>', 'for coniks: its STR of epoch 0, or a response that starts there')
    .addOption(
      new Option('--preset <log>', 'the source of a published log')
        .choices(['whatsapp', 'messenger'])
        .conflicts(['source', 'configuration', 'domainLabel']),
    )
    .option(
      '--root <epoch/hash>',
      'the root to start from, or "newest" at the source (default: the empty tree at 0)',
      (text) => (text.trim() === 'newest' ? 'newest' : parseRoot(text)),
    )
    .option('--yes', 'pin the newest epoch without asking')
    .action(async (name, options) => (await namespaces()).add(name, options));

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
}

export function addAuditCommands(program: Command): void {
  withQuorum(
    command(
      program,
      'status',
      'show the quorum and its members',
      'quorate status --admin cluster/admin',
    ),
  ).action(async (options) => (await import('../actions/status.js')).status(options));

  addNamespaceCommands(program);

  const submit = command(
    program,
    'submit',
    'have the quorum check and sign epochs',
    'quorate submit keys.example.org bucket/',
  );
  withQuorum(submit)
    .argument('<name>', 'the namespace', namespaceName)
    .argument(
      '<path...>',
      'blobs at …/EPOCH/PREVIOUS/CURRENT, or folders of them; for coniks, responses that hold STRs',
    )
    .action(async (name, paths, options) =>
      (await import('../actions/submit.js')).submit(name, paths, options),
    );

  const verify = command(
    program,
    'verify',
    'check an attestation offline',
    'curl -s http://127.0.0.1:7401/namespaces/keys.example.org/audits/1 | quorate verify - --key 3b6a…29',
  );
  withJson(verify)
    .argument('<file>', 'an attestation or a list of them, as JSON; - for standard input')
    .requiredOption('--key <hex>', "the quorum's public key", hex32('--key'))
    .option('--info <file>', "the quorum's /info, to follow rotations from that key")
    .action(async (file, options) => (await import('../actions/verify.js')).verify(file, options));
}
