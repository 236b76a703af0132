import { logLevels } from '@quorate/host/system';
import { type Command, Option } from 'commander';
import {
  command,
  rulesOption,
  schemeOption,
  withFolder,
  withJson,
  withPassphrase,
} from '../flags/shared.js';
import { hex32, listOf, memberName, originOf, wholeNumber } from '../flags/values.js';
import { runService } from '../terminal/signals.js';

const actions = () => import('../actions/folders.js');
const cardActions = () => import('../actions/card.js');

export function addLocalCommands(program: Command): void {
  command(program, 'demo', 'watch a throwaway quorum sign, refuse and survive', 'quorate demo')
    .addOption(schemeOption().default('shamir'))
    .option('--keep', 'then stay up, with a status page to open, until Ctrl-C')
    .action(async (options) => (await import('../demo/demo.js')).runDemo(options));

  const init = command(
    program,
    'init',
    'make the folders of a whole quorum on this machine',
    'quorate init --dir cluster --nodes 4',
  );
  withFolder(init, 'a new folder')
    .option('--nodes <count>', 'how many members', wholeNumber('--nodes', 0, 1000), 4)
    .addOption(schemeOption().default('shamir'))
    .addOption(rulesOption())
    .option(
      '--base-port <port>',
      'the first of two ports for each member',
      wholeNumber('--base-port', 1, 65535),
      7400,
    )
    .action(async (options) => (await actions()).init(options));

  withPassphrase(command(program, 'node', 'run one member', 'quorate node --dir cluster/node-1'))
    .requiredOption('--dir <dir>', "the node's folder")
    .addOption(new Option('--log-level <level>', 'overrides config.json').choices(logLevels))
    .action((options) =>
      runService(async (stop) => (await import('../actions/node.js')).node(options, stop)),
    );
}

export function addOperatorCommands(program: Command): void {
  const identity = command(
    program,
    'identity',
    'make a node folder, and the public card to hand to the admins',
    'quorate identity --dir east --name east --url wss://east.example.org:7400 --quorum quorum.json',
  );
  withFolder(identity, 'a new folder')
    .requiredOption('--name <name>', "the member's name", memberName)
    .requiredOption('--url <url>', 'where other members reach it', originOf('--url', 'wss:'))
    .option('--http-port <port>', 'serve the read API there', wholeNumber('--http-port', 1, 65535))
    .option('--quorum <file>', 'the quorum to join; founders run "quorate join" later')
    .action(async (options) => (await cardActions()).identity(options));

  const card = command(
    program,
    'card',
    "correct a node's card, and keep its identity",
    'quorate card --dir east --url wss://east.example.org:7400 --http-port 7401',
  );
  withFolder(card, "the node's folder")
    .option('--name <name>', "the member's name", memberName)
    .option('--url <url>', 'where other members reach it', originOf('--url', 'wss:'))
    .option('--http-port <port>', 'serve the read API there', wholeNumber('--http-port', 1, 65535))
    .option('--no-http-port', 'serve no read API')
    .action(async (options) => (await cardActions()).card(options));

  const keygen = command(
    program,
    'keygen',
    "make an admin's or a publisher's folder, and print its public key",
    'quorate keygen --dir admin --quorum quorum.json',
  );
  withFolder(keygen, 'a new folder')
    .option('--quorum <file>', 'the quorum to talk to; founders run "quorate join" later')
    .action(async (options) => (await actions()).keygen(options));

  const genesis = command(
    program,
    'genesis <card...>',
    "found a quorum from its members' cards",
    'quorate genesis cards/*.json --admin-key 3b6a…29 --out quorum.json',
  );
  withJson(genesis)
    .requiredOption(
      '--admin-key <hex>',
      'from "quorate keygen"; repeatable',
      listOf(hex32('--admin-key')),
    )
    .option(
      '--approvals <count>',
      'how many admins a change needs',
      wholeNumber('--approvals', 1),
      1,
    )
    .addOption(schemeOption().default('shamir'))
    .addOption(rulesOption())
    .requiredOption('--out <file>', 'the quorum file to write')
    .action(async (cards, options) => (await actions()).genesis(cards, options));

  const join = command(
    program,
    'join',
    "give a node's, admin's or publisher's folder its quorum file, or a newer one",
    'quorate join --dir east --quorum quorum.json',
  );
  withFolder(join, 'the folder')
    .requiredOption('--quorum <file>', 'the quorum file')
    .option('--replace', "leave the folder's present quorum, and set aside what it holds for that")
    .option(
      '--leave <id>',
      "with --replace, for a node that holds a shard: that quorum's id",
      hex32('--leave'),
    )
    .action(async (options) => (await import('../actions/join.js')).join(options));

  const repair = command(
    program,
    'repair',
    'let a node that lost its ledger or its shard start again',
    'quorate repair --dir east',
  );
  withFolder(repair, "the node's folder")
    .option(
      '--resume-voting',
      'end the pause in voting that follows a damaged ledger; the node may then vote twice',
    )
    .action(async (options) => (await actions()).repair(options));

  const passphrase = command(
    program,
    'passphrase',
    "set, change or remove the passphrase of a folder's secrets",
    'quorate passphrase --dir east --new-passphrase-file secret.txt',
  );
  withFolder(passphrase, 'the folder')
    .option('--new-passphrase-file <file>', 'holds the new passphrase')
    .addOption(
      new Option('--remove', 'store the secrets unencrypted').conflicts('newPassphraseFile'),
    )
    .action(async (options) => (await actions()).passphrase(options));
}
