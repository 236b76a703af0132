import type { Command } from 'commander';
import { command, orAsOperator, withJson, withQuorum } from '../flags/shared.js';
import { hex32, namespaceName } from '../flags/values.js';
import { kinds } from '../log-kinds/index.js';
import { addNamespaceCommands } from './namespaces.js';

const helpTexts = Object.values(kinds).map(({ help }) => help);

export function addAuditCommands(program: Command): void {
  const status = command(
    program,
    'status',
    'show the quorum and its members, or the health of your own node',
    'quorate status --admin cluster/admin\n  quorate status --dir cluster/node-1',
  );
  orAsOperator(
    withQuorum(status),
    "a node's folder: exits with 0 if the node is healthy, 1 if not, and 3 if it is stopped or has no quorum",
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
    .argument('<path...>', helpTexts.map(({ submit }) => submit).join('; '))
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
