import { type Command, Option } from 'commander';
import { command, withFolder, withJson, withPassphrase } from '../flags/shared.js';
import {
  namespaceName,
  originOf,
  positiveNumber,
  trimmed,
  usage,
  wholeNumber,
} from '../flags/values.js';
import { withConfiguration } from '../log-kinds/akd/configuration.js';
import { runService } from '../terminal/signals.js';
import { addLookupCommands, addOwnerCommands, policyOption } from './user-commands.js';

const operator = () => import('./operator.js');
const upkeep = () => import('./upkeep.js');

const folder = "the directory's folder";
const port = wholeNumber('--port', 1, 65535);

function host(text: string): string {
  if (/^[\w.:-]+$/.test(text.trim())) return text.trim();
  throw usage(`--host must be an address of this machine, such as 0.0.0.0, not "${text}".`);
}

function databaseOption(): Option {
  const description = 'keep the store in PostgreSQL, at postgresql://USER@HOST/DATABASE';
  return new Option('--database <url>', description).argParser(trimmed);
}

function addServiceCommands(group: Command): void {
  const init = command(
    group,
    'init',
    "make a directory's folder, and the pins for its clients",
    'quorate directory init keys.example.org --dir keys --quorum cluster/quorum.json',
  );
  withJson(withPassphrase(withConfiguration(init)))
    .argument('<namespace>', 'what the quorum is to call it', namespaceName)
    .requiredOption('--dir <dir>', 'a new folder')
    .requiredOption('--quorum <file>', 'the quorum that is to sign its epochs')
    .option('--host <address>', 'the address on which it listens', host, '127.0.0.1')
    .option('--port <port>', 'the port on which it listens', port, 7500)
    .option(
      '--url <url>',
      'where clients reach it, if not on loopback',
      originOf('--url', 'https:', 'http:'),
    )
    .option('--tls-cert <file>', 'serve HTTPS with this PEM certificate and its chain')
    .option('--tls-key <file>', "the certificate's private key, in PEM")
    .addOption(databaseOption())
    .action(async (namespace, options) => (await operator()).init(namespace, options));

  const serve = command(
    group,
    'serve',
    'run a directory; with PostgreSQL, stand by while another process writes',
    'quorate directory serve --dir keys',
  );
  withPassphrase(serve)
    .requiredOption('--dir <dir>', folder)
    .option('--read-only', 'only answer lookups, from the latest signed epoch in the store')
    .option('--port <port>', 'instead of the one in directory.json', port)
    .action((options) => runService(async (stop) => (await operator()).serve(options, stop)));
}

function addNameCommands(group: Command): void {
  const importing = command(
    group,
    'import',
    'add all the names and keys in a CSV or JSON Lines file, or none of them',
    'quorate directory import users.csv --dir keys',
  );
  withFolder(importing, folder)
    .argument('<file>', 'or - for standard input')
    .option('--name-column <column>', 'the heading or number of the column with the names')
    .option('--key-column <column>', 'the heading or number of the column with the keys')
    .addOption(policyOption('for rows that give none (default: normal)'))
    .option(
      '--timeout <seconds>',
      'how long to wait for each epoch of a running directory',
      positiveNumber('--timeout', 86_400),
      120,
    )
    .action(async (file, options) => (await import('./import.js')).importNames(file, options));

  const exporting = command(
    group,
    'export',
    'write the names and their present keys as JSON Lines',
    'quorate directory export --dir keys --out users.jsonl',
  );
  withFolder(exporting, folder)
    .requiredOption('--out <file>', 'the file to write')
    .action(async (options) => (await upkeep()).exportNames(options));
}

function addStoreCommands(group: Command): void {
  const prune = command(
    group,
    'prune',
    'erase replaced keys or old trees, also while the directory runs',
    'quorate directory prune --dir keys --through 1000 --trees',
  );
  withFolder(prune, folder)
    .option(
      '--through <epoch>',
      'erase the keys that were replaced by then',
      wholeNumber('--through'),
    )
    .option('--trees', 'erase the tree nodes that no answer needs')
    .action(async (options) => (await upkeep()).prune(options));

  const backup = command(
    group,
    'backup',
    'copy the folder and the store, also while the directory runs',
    'quorate directory backup --dir keys --out keys-backup',
  );
  withFolder(backup, folder)
    .requiredOption('--out <dir>', 'a new folder')
    .action(async (options) => (await upkeep()).backup(options));

  const restore = command(
    group,
    'restore',
    "make a directory's folder and store from a backup",
    'quorate directory restore keys-backup --dir keys',
  );
  withJson(restore)
    .argument('<backup>', 'what "quorate directory backup" made')
    .requiredOption('--dir <dir>', 'a new folder')
    .addOption(databaseOption())
    .action(async (from, options) => (await upkeep()).restore(from, options));

  const move = command(
    group,
    'move',
    'move the store of a stopped directory from Level to PostgreSQL',
    'quorate directory move --dir keys --database postgresql://quorate@localhost/keys',
  );
  withJson(move)
    .requiredOption('--dir <dir>', folder)
    .addOption(databaseOption().makeOptionMandatory())
    .action(async (options) => (await upkeep()).move(options));
}

export function addDirectoryCommands(program: Command): void {
  const group = command(
    program,
    'directory',
    'run a key directory, or look keys up in one',
    'quorate directory lookup user-1 --pins keys/pins.json',
  );
  group.commandsGroup('For its operator:');
  addServiceCommands(group);
  addNameCommands(group);
  addStoreCommands(group);
  group.commandsGroup('For its users:');
  addOwnerCommands(group);
  addLookupCommands(group);
}
