import { type Command, Option } from 'commander';
import { command, withFolder, withJson, withPassphrase } from '../flags/shared.js';
import { hex32, namespaceName, originOf, positiveNumber, wholeNumber } from '../flags/values.js';
import { withConfiguration } from '../log-kinds/akd/configuration.js';
import { runService } from '../terminal/signals.js';

const operator = () => import('./operator.js');
const user = () => import('./user.js');

/** The same name can be typed as different bytes, and the directory compares bytes. */
function userName(text: string): string {
  return text.trim().normalize('NFC');
}

function withPins(command: Command): Command {
  const pins = new Option('--pins <file>', "the directory's pins.json").env('QUORATE_PINS');
  return withJson(command.addOption(pins.makeOptionMandatory())).option(
    '--quorum <file>',
    "a trusted quorum.json; require its members' commits too",
  );
}

function withLookup(command: Command, { needsState = false } = {}): Command {
  const state = new Option(
    '--state <file>',
    'remembers the latest root, open promises and your own versions',
  );
  return withPins(command)
    .argument('<name>', 'whose key', userName)
    .addOption(state.env('QUORATE_STATE').makeOptionMandatory(needsState))
    .option('--url <url>', 'instead of the one in the pins', originOf('--url', 'https:', 'http:'))
    .option('--max-age <seconds>', 'refuse an older root', positiveNumber('--max-age', 10 ** 9))
    .option('--timeout <seconds>', 'how long to wait', positiveNumber('--timeout', 86_400), 30);
}

function addOperatorCommands(group: Command): void {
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
    .option('--port <port>', 'where it listens, on loopback', wholeNumber('--port', 1, 65535), 7500)
    .option(
      '--url <url>',
      'where clients reach it, if not there',
      originOf('--url', 'https:', 'http:'),
    )
    .action(async (namespace, options) => (await operator()).init(namespace, options));

  withPassphrase(command(group, 'serve', 'run a directory', 'quorate directory serve --dir keys'))
    .requiredOption('--dir <dir>', "the directory's folder")
    .option('--read-only', 'answer from the store as it is; publish nothing')
    .action((options) => runService(async (stop) => (await operator()).serve(options, stop)));

  const prune = command(
    group,
    'prune',
    'erase replaced keys from a directory that is stopped',
    'quorate directory prune --dir keys --through 1000',
  );
  withFolder(prune, "the directory's folder")
    .requiredOption('--through <epoch>', 'keys replaced by then', wholeNumber('--through'))
    .action(async (options) => (await operator()).prune(options));
}

function addUserCommands(group: Command): void {
  const register = command(
    group,
    'register',
    'give a name its first key, or change its key or policy',
    'quorate directory register user-1 --key 3b6a…29 --pins keys/pins.json --credential-file keys/credential.txt --state user-1.json',
  );
  withPassphrase(withLookup(register))
    .requiredOption('--key <hex>', 'a public key, as from "quorate keygen"', hex32('--key'))
    .addOption(
      new Option(
        '--policy <policy>',
        'under strict, the next change needs this key (default: as before, or normal)',
      ).choices(['normal', 'strict']),
    )
    .option('--sign-with <dir>', 'the "quorate keygen" folder of the previous key, if it is strict')
    .addOption(
      new Option('--credential-file <file>', "holds the directory's credential")
        .env('QUORATE_CREDENTIAL_FILE')
        .makeOptionMandatory(),
    )
    .action(async (name, options) => (await user()).register(name, options));

  const lookup = command(
    group,
    'lookup',
    "fetch a name's key, and verify it under the quorum's signature",
    'quorate directory lookup user-1 --pins keys/pins.json',
  );
  withLookup(lookup)
    .option('--accept-promise', 'take a key that is promised, and not yet in a signed epoch')
    .option('--answer <file>', 'verify a saved answer instead of fetching one')
    .action(async (name, options) => (await user()).lookup(name, options));

  const history = command(
    group,
    'history',
    "show and verify all of a name's versions",
    'quorate directory history user-1 --pins keys/pins.json',
  );
  withLookup(history).action(async (name, options) => (await user()).history(name, options));

  const monitor = command(
    group,
    'monitor',
    'report any version of your name that you did not register',
    'quorate directory monitor user-1 --pins keys/pins.json --state user-1.json --every 60',
  );
  withLookup(monitor, { needsState: true })
    .option(
      '--every <seconds>',
      'go on until something is wrong',
      positiveNumber('--every', 86_400),
    )
    .option(
      '--accept-through <version>',
      'count the versions up to this one as yours',
      wholeNumber('--accept-through', 1),
    )
    .action(async (name, options) => (await user()).monitor(name, options));

  const verifyEvidence = command(
    group,
    'verify-evidence',
    'check offline that a directory broke a promise',
    'quorate directory verify-evidence broken-promise-9c78f9ff.json --pins keys/pins.json',
  );
  withPins(verifyEvidence)
    .argument('<file>', 'what a lookup wrote when it found the promise broken')
    .action(async (file, options) => (await user()).verifyEvidence(file, options));
}

export function addDirectoryCommands(program: Command): void {
  const group = command(
    program,
    'directory',
    'run a key directory, or look keys up in one',
    'quorate directory lookup user-1 --pins keys/pins.json',
  );
  addOperatorCommands(group.commandsGroup('For its operator:'));
  addUserCommands(group.commandsGroup('For its users:'));
}
