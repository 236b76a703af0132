import type { Command } from 'commander';
import { command, withChange, withOrigin } from '../../flags/shared.js';
import { trimmed, unquoted } from '../../flags/values.js';

const changes = () => import('./changes.js');
const inquiries = () => import('./inquiries.js');

function addChanges(group: Command): void {
  const setup = command(
    group,
    'setup',
    'make the quorum a witness, and give it the name in its cosignatures',
    'quorate witness setup witness.example.org',
  );
  withChange(setup)
    .argument('<name>', 'by custom a URL of yours without the scheme; no space or "+"', unquoted)
    .action(async (name, options) => (await changes()).setup(name, options));

  const add = command(
    group,
    'add',
    'witness a log; a known log gains the key, and a retired one resumes from its kept head',
    'quorate witness add sum.golang.org+033de0ae+Ac4z…n8 --origin "go.sum database tree"',
  );
  withChange(add)
    .argument('<vkey>', "the log's verifier key, as NAME+ID+KEY", unquoted)
    .option(
      '--origin <text>',
      "the first line of the log's checkpoints (default: the key's name)",
      unquoted,
    )
    .action(async (vkey, options) => (await changes()).add(vkey, options));

  const importList = command(
    group,
    'import',
    "add a list's unknown logs in one change; known and retired logs are never altered",
    'quorate witness import https://lists.example.org/log-list.1',
  );
  withChange(importList)
    .argument('<file|url>', 'a list in the format logs/v0; - for standard input', trimmed)
    .action(async (source, options) => (await changes()).importList(source, options));

  const retire = command(
    group,
    'retire',
    'stop cosigning for a log; its last head is kept for good',
    'quorate witness retire log.example.org/2026',
  );
  withChange(retire)
    .argument('<origin>', "the first line of the log's checkpoints")
    .option('--key <vkey>', 'stop trusting only this key of the log', unquoted)
    .action(async (origin, options) => (await changes()).retire(origin, options));
}

function addInquiries(group: Command): void {
  const key = command(
    group,
    'key',
    "print the witness's verifier key, for the policies of logs and their clients",
    'quorate witness key --from http://127.0.0.1:7401 --quorum quorum.json',
  );
  withOrigin(key).action(async (options) => (await inquiries()).key(options));

  const list = command(
    group,
    'list',
    'show each log, and the size that was last cosigned',
    'quorate witness list --from http://127.0.0.1:7401',
  );
  withOrigin(list).action(async (options) => (await inquiries()).list(options));
}

export function addWitnessCommands(program: Command): void {
  const group = command(
    program,
    'witness',
    'cosign the checkpoints of transparency logs, as one C2SP witness',
    'quorate witness list',
  );
  addChanges(group.helpGroup('Audit:'));
  addInquiries(group);
}
