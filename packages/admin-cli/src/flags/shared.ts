// Commands are declared here and load their work only when run, so that start-up stays short.
import { type Command, Option } from 'commander';
import type { OutputOptions } from '../terminal/output.js';
import { listOf, memberName, positiveNumber, trimmed, usage, wholeNumber } from './values.js';

export interface PassphraseOptions {
  passphraseFile?: string;
}

export type FolderOptions = OutputOptions & PassphraseOptions & { dir: string };

export interface AdminOptions extends OutputOptions, PassphraseOptions {
  admin: string;
  /** Set if an operator gave a node's folder, which `admin` then names too. */
  dir?: string;
}

export interface QuorumOptions extends AdminOptions {
  via?: string;
  timeout?: number;
}

export interface ChangeOptions extends QuorumOptions {
  out?: string;
  validHours: number;
}

export interface RosterOptions extends ChangeOptions {
  absent?: string[];
}

export function command(parent: Command, form: string, summary: string, example: string): Command {
  return parent.command(form).description(summary).addHelpText('after', `\nExample:\n  ${example}`);
}

export function withJson(command: Command): Command {
  return command.option('--json', 'print the result as JSON');
}

export function withPassphrase(command: Command): Command {
  return command.addOption(
    new Option(
      '--passphrase-file <file>',
      'holds the passphrase that encrypts the secrets; or set QUORATE_PASSPHRASE',
    ).env('QUORATE_PASSPHRASE_FILE'),
  );
}

export function withFolder(command: Command, description: string): Command {
  return withJson(withPassphrase(command)).requiredOption('--dir <dir>', description);
}

export function withAdmin(command: Command): Command {
  const admin = new Option('--admin <dir>', "an admin's or publisher's folder");
  return withJson(
    withPassphrase(command.addOption(admin.env('QUORATE_ADMIN').makeOptionMandatory())),
  );
}

/** Lets an operator give `--dir` with a node's folder, which then stands in for `--admin`. */
export function orAsOperator(command: Command, description: string): Command {
  command.options.find(({ long }) => long === '--admin')?.makeOptionMandatory(false);
  return command.option('--dir <dir>', description).hook('preAction', () => {
    const { admin, dir } = command.opts<{ admin?: string; dir?: string }>();
    if (dir === undefined) {
      if (admin !== undefined) return;
      throw usage("Give --admin with an admin's folder, or --dir with a node's.");
    }
    if (command.getOptionValueSource('admin') === 'cli') {
      throw usage('Give --admin or --dir, and not both.');
    }
    command.setOptionValue('admin', dir);
  });
}

export function withQuorum(command: Command): Command {
  return withAdmin(command)
    .option('--via <member>', 'the member to ask (default: any that answers)', memberName)
    .option(
      '--timeout <seconds>',
      'how long to wait for each answer (default: 600, or 4 without a quorum)',
      positiveNumber('--timeout', 86_400),
    );
}

/** For commands that read public documents, and check them against a quorum file. */
export function withTrustedQuorum(command: Command): Command {
  return withJson(withPassphrase(command))
    .option(
      '--quorum <file>',
      "the quorum file to check against (default: the admin's, or the node's)",
    )
    .addOption(
      new Option('--admin <dir>', "an admin's or publisher's folder").env('QUORATE_ADMIN'),
    );
}

export function withOrigin(command: Command): Command {
  return withTrustedQuorum(command).option(
    '--from <url|dir>',
    'a node or a mirror (default: a member, asked as the admin)',
    trimmed,
  );
}

export function withChange(command: Command): Command {
  return withQuorum(command)
    .option(
      '--out <file>',
      'write the change to a file for other admins to approve; do not send it',
    )
    .option(
      '--valid-hours <hours>',
      'how long that file can be sent',
      positiveNumber('--valid-hours', 90 * 24),
      7 * 24,
    );
}

export function withRosterChange(command: Command): Command {
  return withChange(command).option(
    '--absent <names>',
    'members that are down and get no new shard (at most f)',
    listOf(memberName),
  );
}

export function schemeOption(): Option {
  return new Option(
    '--scheme <scheme>',
    'how the key is held. Under shamir, whoever leads a request rebuilds the key and could keep it; under frost the key exists nowhere',
  ).choices(['shamir', 'frost']);
}

export function rulesOption(): Option {
  return new Option(
    '--rules <version>',
    "an older version of the ledger's rules, so that older releases can take part. Under version 1, a shamir leader could destroy the key (default: the newest)",
  ).argParser(wholeNumber('--rules', 1));
}
