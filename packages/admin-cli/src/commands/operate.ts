import { type Command, Option } from 'commander';
import { command, withFolder, withJson, withOrigin, withTrustedQuorum } from '../flags/shared.js';
import { hex32, listOf, memberName, trimmed } from '../flags/values.js';
import { ignoreStraySignals } from '../terminal/signals.js';

const ledgerActions = () => import('../actions/ledger.js');
const evidence = () => import('../actions/evidence.js');
const upkeep = () => import('../actions/upkeep.js');
const addresses = () => import('../actions/addresses.js');

function addEvidenceCommands(program: Command): void {
  const group = command(
    program,
    'evidence',
    'read and check proof of misbehaviour',
    'quorate evidence list',
  );
  withOrigin(
    command(
      group,
      'list',
      'show the evidence that a node holds',
      'quorate evidence list --from http://127.0.0.1:7401',
    ),
  ).action(async (options) => (await evidence()).list(options));
  withOrigin(
    command(
      group,
      'export',
      'check one piece and write it to a file',
      'quorate evidence export 5d1e…c4 --out fork.json',
    ),
  )
    .argument('<id>', 'from "quorate evidence list"', hex32('The id'))
    .requiredOption(
      '--out <file>',
      'where to write it; a proof that it rests on goes to FILE.proof',
    )
    .action(async (id, options) => (await evidence()).exportEvidence(id, options));
  withTrustedQuorum(
    command(
      group,
      'verify <file>',
      'check a piece offline',
      'quorate evidence verify fork.json --quorum quorum.json',
    ),
  ).action(async (file, options) => (await evidence()).verify(file, options));
}

function addAddressCommands(program: Command): void {
  const group = command(
    program,
    'address',
    'reach members at other addresses than the roster gives',
    'quorate address list --dir east',
  );
  const inFolder = (form: string, summary: string, example: string): Command =>
    withJson(command(group, form, summary, example)).requiredOption(
      '--dir <dir>',
      "a node's, an admin's, a publisher's or a directory's folder",
    );
  inFolder(
    'set',
    'dial members at these URLs, until the roster gives them new ones',
    'quorate address set north wss://192.0.2.1:7400 south wss://192.0.2.2:7400 --dir east',
  )
    .argument('<name url...>', "one or more pairs of a member's name and its new URL")
    .action(async (words, options) => (await addresses()).set(words, options));
  inFolder('list', "show the folder's overrides", 'quorate address list --dir east').action(
    async (options) => (await addresses()).list(options),
  );
  inFolder('remove', 'go by the roster again', 'quorate address remove north south --dir east')
    .argument('<name...>', 'the members', listOf(memberName))
    .action(async (names, options) => (await addresses()).remove(names, options));
}

export function addOperatingCommands(program: Command): void {
  addEvidenceCommands(program);
  addAddressCommands(program);

  const ledger = command(
    program,
    'ledger',
    'check the ledger',
    'quorate ledger verify cluster/node-1',
  );
  const verify = command(
    ledger,
    'verify',
    'check a node or a mirror from the genesis, and find any altered, missing or reordered entry',
    'quorate ledger verify https://audits.example.org --quorum quorum.json',
  );
  withTrustedQuorum(verify)
    .argument('<url|dir>', "a node's or a mirror's URL or folder", trimmed)
    .action(async (from, options) => (await ledgerActions()).verifyLedgerAt({ ...options, from }));

  const mirror = command(
    program,
    'mirror',
    'write the public API as static files; S3 takes AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY',
    'quorate mirror --from http://127.0.0.1:7401 --quorum quorum.json --to s3://audits --follow',
  );
  withOrigin(mirror)
    .requiredOption('--to <dir|s3-url>', 'a folder, or s3://BUCKET/PREFIX', trimmed)
    .option('--follow', 'keep it up to date until stopped')
    .addOption(
      new Option('--endpoint <url>', "for an S3 service other than Amazon's").env(
        'AWS_ENDPOINT_URL',
      ),
    )
    .addOption(
      new Option('--region <name>', "the bucket's region").env('AWS_REGION').default('us-east-1'),
    )
    .action(async (options) => {
      if (options.follow) ignoreStraySignals();
      await (await ledgerActions()).mirror(options);
    });

  const backup = command(
    program,
    'backup',
    "copy a node's folder, while it runs or not",
    'quorate backup --dir east --out east-backup',
  );
  withFolder(backup, "the node's folder")
    .requiredOption('--out <dir>', 'a new folder')
    .option('--no-shard', 'leave out the shard; a node restored from it needs a reshard')
    .action(async (options) => (await upkeep()).backup(options));

  const restore = command(
    program,
    'restore <backup>',
    "rebuild a node's folder, checking every entry",
    'quorate restore east-backup --dir east',
  );
  withFolder(restore, 'a new folder').action(async (from, options) =>
    (await upkeep()).restoreNode(from, options),
  );

  const config = command(
    program,
    'config',
    "check a node's config.json",
    'quorate config check --dir east',
  );
  withJson(
    command(
      config,
      'check',
      'validate it, and print it with its defaults',
      'quorate config check --dir east',
    ),
  )
    .requiredOption('--dir <dir>', "the node's folder")
    .action(async (options) => (await upkeep()).checkConfig(options));
}
