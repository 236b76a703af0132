import type { Command } from 'commander';
import {
  command,
  orAsOperator,
  schemeOption,
  withAdmin,
  withChange,
  withQuorum,
  withRosterChange,
} from '../flags/shared.js';
import {
  hex32,
  listOf,
  memberName,
  moves,
  originOf,
  repeated,
  wholeNumber,
} from '../flags/values.js';

const roster = () => import('../actions/roster.js');
const changeFiles = () => import('../actions/change-files.js');

function addMemberCommands(program: Command): void {
  const group = command(program, 'member', 'manage the members', 'quorate member list');
  const change = (name: string, summary: string, example: string): Command =>
    withRosterChange(command(group, name, summary, `quorate member ${name} ${example}`));

  withQuorum(command(group, 'list', 'show the members', 'quorate member list')).action(
    async (options) => (await import('../actions/status.js')).listMembers(options),
  );

  change('add', 'test running newcomers and enroll them', 'east/card.json')
    .argument('<card...>', 'from "quorate identity"')
    .action(async (add, options) => (await roster()).changeMembers({ add }, options));

  change('remove', 'remove members, running or not', 'node-5')
    .argument('<name...>', 'the members', listOf(memberName))
    .action(async (remove, options) => (await roster()).changeMembers({ remove }, options));

  change('replace', 'remove one member and enroll another', 'node-2 east/card.json')
    .argument('<name>', 'the member that goes', memberName)
    .argument('<card>', 'the newcomer')
    .action(async (name, card, options) =>
      (await roster()).changeMembers({ remove: [name], add: [card] }, options),
    );

  change(
    'change',
    'add, remove and move several members at once',
    '--add east.json --remove node-1,node-2',
  )
    .option('--add <card>', 'a newcomer; repeatable', repeated)
    .option('--remove <names>', 'members that go', listOf(memberName))
    .option('--move <name=url[,http-url]>', "a member's new address; repeatable", moves)
    .action(async (options) => (await roster()).changeMembers(options, options));

  change('move', 'give a member a new address', 'east wss://new.example.org:7400')
    .argument('<name>', 'the member', memberName)
    .argument('<url>', 'where other members reach it', originOf('The URL', 'wss:'))
    .option('--http-url <url>', 'where its read API is', originOf('--http-url', 'http:', 'https:'))
    .option('--no-http-url', 'it no longer has a read API')
    .action(async (name, url, options) => (await roster()).moveMember(name, url, options));
}

function addAdminCommands(program: Command): void {
  const group = command(program, 'admin', 'manage who approves changes', 'quorate admin list');
  withQuorum(command(group, 'list', 'show the admin keys', 'quorate admin list')).action(
    async (options) => (await import('../actions/status.js')).listAdmins(options),
  );
  const change = command(
    group,
    'change',
    'add or remove admin keys, or set how many must approve',
    'quorate admin change --add 3b6a…29 --approvals 2',
  );
  withRosterChange(change)
    .option('--add <hex>', 'a key from "quorate keygen"; repeatable', listOf(hex32('--add')))
    .option('--remove <hex>', 'an admin key; repeatable', listOf(hex32('--remove')))
    .option('--approvals <count>', 'how many admins a change needs', wholeNumber('--approvals', 1))
    .action(async (options) => (await roster()).changeAdmins(options));

  const recover = command(
    group,
    'recover',
    "replace all admins, on the word of a threshold of the members' operators",
    'quorate admin recover --dir east --admin-key 3b6a…29 --out recover.json',
  );
  orAsOperator(withRosterChange(recover), "your node's folder")
    .requiredOption(
      '--admin-key <hex>',
      'an admin to be, from "quorate keygen"; repeatable',
      listOf(hex32('--admin-key')),
    )
    .option(
      '--approvals <count>',
      'how many of them a change needs',
      wholeNumber('--approvals', 1),
      1,
    )
    .action(async (options) => (await roster()).recoverAdmins(options));
}

function addChangeFileCommands(program: Command): void {
  const group = command(
    program,
    'change',
    'read, approve and send a change that --out wrote to a file',
    'quorate change show change.json',
  );
  const onFile = (name: string, summary: string, withFlags = withAdmin): Command =>
    orAsOperator(
      withFlags(command(group, `${name} <file>`, summary, `quorate change ${name} change.json`)),
      "your node's folder, for a change that operators approve",
    );

  onFile('show', 'say in plain words what it does and who approved it; offline').action(
    async (file, options) => (await changeFiles()).show(file, options),
  );
  onFile('approve', 'add your signature to the file; offline').action(async (file, options) =>
    (await changeFiles()).approveFile(file, options),
  );
  onFile('send', 'have the quorum apply it', withQuorum).action(async (file, options) =>
    (await changeFiles()).send(file, options),
  );
}

export function addRosterCommands(program: Command): void {
  addMemberCommands(program);
  withRosterChange(
    command(
      program,
      'reshard',
      'deal new shards of the same key, and erase the old',
      'quorate reshard',
    ),
  ).action(async (options) => (await roster()).reshard(options));
  withRosterChange(
    command(
      program,
      'setup-key',
      'have the members of a new quorum make its key',
      'quorate setup-key',
    ),
  ).action(async (options) => (await roster()).setupKey(options));
  const rotate = command(
    program,
    'rotate-key',
    'make a new quorum key, endorsed by the old one; the scheme stays unless given',
    'quorate rotate-key --scheme frost',
  );
  withRosterChange(rotate)
    .addOption(schemeOption())
    .action(async (options) => (await roster()).rotateKey(options));
  const upgrade = command(
    program,
    'upgrade',
    "raise the ledger's rules to the newest version, once every member's node knows it",
    'quorate upgrade',
  );
  orAsOperator(withChange(upgrade), "your node's folder, if the admins' keys are lost").action(
    async (options) => (await import('../actions/upgrade.js')).upgrade(options),
  );
  addAdminCommands(program);
  addChangeFileCommands(program);
}
