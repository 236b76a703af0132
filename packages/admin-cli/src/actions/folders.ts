// The commands that only make or mend files, and talk to no quorum.

import { join as joinPath } from 'node:path';
import type { Scheme } from '@quorate/core/custody';
import { useFastestCurve } from '@quorate/host/curve';
import { exists } from '@quorate/host/files';
import {
  changePassphrase,
  createKeyFolder,
  readCard,
  readQuorumFile,
  requireIdentity,
  summaryOf,
  verifyNatively,
  writeQuorumFile,
} from '@quorate/host/identity';
import { createLocalQuorum, pathsIn, repairNodeFolder, resumeVoting } from '@quorate/node/folder';
import {
  checkSize,
  describeIssue,
  genesisSchema,
  Lineage,
  newestVersion,
  withRules,
} from '@quorate/protocol';
import { passphraseOf, readPassphraseFile } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { describeStrength, schemeNotes } from '../quorum/describe.js';
import { describeTerms, doubtsAboutUrls, termsOf } from '../quorum/terms.js';
import { type OutputOptions, print, table, warn } from '../terminal/output.js';

interface FoundingOptions {
  scheme: Scheme;
  rules?: number;
}

function rulesIn({ rules = newestVersion }: FoundingOptions): number {
  if (rules <= newestVersion) return rules;
  throw usage(`--rules must be at most ${newestVersion}, the newest that this Quorate knows.`);
}

export async function init(
  options: FolderOptions & FoundingOptions & { nodes: number; basePort: number },
): Promise<void> {
  const { dir, nodes, scheme, basePort } = options;
  if (basePort + 2 * nodes - 1 > 65535) {
    throw usage(
      `${nodes} nodes need ${2 * nodes} ports, and those from ${basePort} run past 65535.`,
    );
  }
  const rules = rulesIn(options);
  const ports = Array.from({ length: nodes }, (_, index) => ({
    wss: basePort + 2 * index,
    http: basePort + 2 * index + 1,
  }));
  const passphrase = await passphraseOf(options);
  await useFastestCurve();
  const lineage = await createLocalQuorum(dir, { scheme, ports, rules, passphrase });
  const { members, key } = lineage.roster;
  print(options, summaryOf(lineage), [
    `Made a quorum in ${dir}: ${describeStrength(lineage.roster)}.`,
    `Public key: ${key?.publicKey}`,
    schemeNotes[scheme],
    '',
    ...table([
      ['START EACH WITH', 'READ API'],
      ...members.map(({ name, httpUrl }) => [
        `quorate node --dir ${joinPath(dir, name)}`,
        httpUrl ?? '',
      ]),
    ]),
    '',
    `Then: quorate status --admin ${joinPath(dir, 'admin')}`,
  ]);
}

export async function keygen(options: FolderOptions & { quorum?: string }): Promise<void> {
  const { dir } = options;
  const lineage = options.quorum === undefined ? undefined : await readQuorumFile(options.quorum);
  const { publicKey } = (await createKeyFolder(dir, await passphraseOf(options))).signer;
  if (lineage) await writeQuorumFile(pathsIn(dir).quorum, lineage);
  print(options, { publicKey }, [publicKey]);
}

export async function genesis(
  cardFiles: string[],
  options: OutputOptions & FoundingOptions & { adminKey: string[]; approvals: number; out: string },
): Promise<void> {
  const { scheme, out } = options;
  checkSize(cardFiles.length);
  const members = await Promise.all(cardFiles.map(readCard));
  const admins = { keys: options.adminKey, needed: options.approvals };
  const roster = { generation: 0, members, admins, scheme, key: null, absent: [] };
  const parsed = genesisSchema.safeParse({
    createdAt: Date.now(),
    roster,
    ...withRules(rulesIn(options)),
  });
  if (!parsed.success) throw usage(`The genesis is not valid: ${describeIssue(parsed.error)}.`);
  const lineage = new Lineage(parsed.data, [], verifyNatively);
  if (await exists(out)) {
    throw usage(
      `${out} exists already. Choose another name for --out. Every genesis founds another quorum, so whoever joined the earlier one will need "quorate join --replace".`,
    );
  }
  await writeQuorumFile(out, lineage);
  print(options, termsOf(lineage), [
    `Wrote ${out}. Quorum id: ${lineage.quorum}`,
    '',
    ...describeTerms(lineage),
    `Each operator and admin runs "quorate join". When all nodes run, an admin runs "quorate setup-key".`,
  ]);
  for (const doubt of doubtsAboutUrls(members)) warn(doubt);
}

export async function repair(options: FolderOptions & { resumeVoting?: boolean }): Promise<void> {
  const passphrase = await passphraseOf(options);
  const made = await repairNodeFolder(options.dir, passphrase);
  const resumed = options.resumeVoting && (await resumeVoting(options.dir, passphrase));
  const lines: string[] = made.map((part) =>
    part === 'ledger'
      ? 'Made an empty ledger. Start the node, and it catches up from the others.'
      : 'Made an empty shard file. Start the node, and have the admins run "quorate reshard".',
  );
  if (resumed) {
    lines.push(
      'The node will vote again. It counts as a fault until two more ballots are decided.',
    );
  }
  const nothing =
    'Nothing is missing. A node rebuilds a damaged ledger by itself. To replace a damaged shard file, move it away first.';
  print(options, { made, resumed }, lines.length > 0 ? lines : [nothing]);
}

export async function passphrase(
  options: FolderOptions & { newPassphraseFile?: string; remove?: boolean },
): Promise<void> {
  const { dir, newPassphraseFile, remove } = options;
  if (!newPassphraseFile && !remove) throw usage('Give --new-passphrase-file or --remove.');
  await requireIdentity(dir);
  const next = newPassphraseFile ? await readPassphraseFile(newPassphraseFile) : undefined;
  await changePassphrase(pathsIn(dir).identity, await passphraseOf(options), next);
  print(options, { encrypted: !remove }, [
    `The secrets in ${dir} are ${remove ? 'no longer encrypted' : 'encrypted with the new passphrase'}.`,
  ]);
}
