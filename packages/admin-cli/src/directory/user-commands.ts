import { type Command, Option } from 'commander';
import { command, withJson, withPassphrase } from '../flags/shared.js';
import { hex32, nameOf, originOf, positiveNumber, wholeNumber } from '../flags/values.js';

const owner = () => import('./owner.js');
const user = () => import('./user.js');

/** No name has a control character, so a line ending that came along is no part of it. Spaces may be. */
function userName(text: string): string {
  return text.replace(/^[\t\r\n]+|[\t\r\n]+$/g, '');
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

function withOwnChange(command: Command): Command {
  return withPassphrase(withLookup(command))
    .option('--sign-with <dir>', 'the "quorate keygen" folder of the previous key, if it is strict')
    .addOption(
      new Option('--credential-file <file>', "holds the directory's credential")
        .env('QUORATE_CREDENTIAL_FILE')
        .makeOptionMandatory(),
    );
}

function withKey(command: Command): Command {
  return command
    .requiredOption('--key <hex>', 'a public key, as from "quorate keygen"', hex32('--key'))
    .option(
      '--expires <time>',
      'when the key stops being valid: 2031-01-31, 2031-01-31T12:00:00Z or never',
    );
}

export function policyOption(description: string): Option {
  return new Option('--policy <policy>', description).choices(['normal', 'strict']);
}

function addDeviceCommands(group: Command): void {
  const flags = '--pins keys/pins.json --credential-file keys/credential.txt';
  const addExample = `quorate directory device add user-1 laptop --key 3b6a…29 ${flags}`;
  const device = command(group, 'device', "change the devices beside a name's key", addExample);
  withKey(withOwnChange(command(device, 'add', 'add a device, or replace its key', addExample)))
    .argument('<device>', 'what to call it', nameOf('device', 63))
    .action(async (name, added, options) => (await owner()).addDevice(name, added, options));

  const removeExample = `quorate directory device remove user-1 laptop ${flags}`;
  withOwnChange(command(device, 'remove', 'remove a device', removeExample))
    .argument('<device>', 'its name', nameOf('device', 63))
    .action(async (name, removed, options) => (await owner()).removeDevice(name, removed, options));
}

export function addOwnerCommands(group: Command): void {
  const register = command(
    group,
    'register',
    'give a name its first key, or change its key, policy or expiry',
    'quorate directory register user-1 --key 3b6a…29 --pins keys/pins.json --credential-file keys/credential.txt --state user-1.json',
  );
  withKey(withOwnChange(register))
    .addOption(
      policyOption('under strict, the next change needs this key (default: as before, or normal)'),
    )
    .option('--drop-devices', 'remove all devices too; otherwise they stay')
    .action(async (name, options) => (await owner()).register(name, options));

  addDeviceCommands(group);

  const close = command(
    group,
    'close',
    'close an account, so that the name provably has no key',
    'quorate directory close user-1 --pins keys/pins.json --credential-file keys/credential.txt',
  );
  withOwnChange(close)
    .addOption(
      policyOption('under strict, only its last key can open it again (default: as before)'),
    )
    .action(async (name, options) => (await owner()).close(name, options));
}

export function addLookupCommands(group: Command): void {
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
    .action(async (name, options) => (await import('./monitor.js')).monitor(name, options));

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
