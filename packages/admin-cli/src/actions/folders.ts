// The commands that only make or mend files, and talk to no quorum.

import { join as joinPath } from 'node:path';
import type { Scheme } from '@quorate/core/custody';
import { useFastestCurve } from '@quorate/host/curve';
import { exists } from '@quorate/host/files';
import {
  changePassphrase,
  createKeyFolder,
  readCard,
  readIdentity,
  readPublicKey,
  readQuorumFile,
  refreshQuorumFile,
  summaryOf,
  verifyNatively,
  writeQuorumFile,
} from '@quorate/host/identity';
import {
  createLocalQuorum,
  createNodeFolder,
  joinQuorum,
  pathsIn,
  repairNodeFolder,
  resumeVoting,
} from '@quorate/node/folder';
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
import { type OutputOptions, print, table } from '../terminal/output.js';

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

export async function identity(
  options: FolderOptions & { name: string; url: string; httpPort?: number; quorum?: string },
): Promise<void> {
  const { dir, name, url, httpPort } = options;
  const { hostname, port } = new URL(url);
  if (httpPort === Number(port)) throw usage('--http-port must differ from the port of --url.');
  // Read first, so that a bad quorum file leaves no half-made folder.
  const lineage = options.quorum === undefined ? undefined : await readQuorumFile(options.quorum);
  const httpUrl = httpPort ? new URL(`http://${hostname}:${httpPort}`).origin : null;
  const made = await createNodeFolder(dir, { name, url, httpUrl }, await passphraseOf(options));
  if (lineage) await joinQuorum(dir, made.identity, lineage);
  const cardFile = pathsIn(dir).card;
  print(options, { ...made.card, cardFile }, [
    `Made ${name} in ${dir}. Identity key: ${made.card.identityKey}`,
    `Hand the admins ${cardFile}, and nothing else from this folder.`,
    lineage
      ? `Start it with "quorate node --dir ${dir}"; it waits to be enrolled.`
      : `With their quorum file, run "quorate join --dir ${dir} --quorum FILE".`,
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
  if (await exists(out)) throw usage(`${out} exists already. Choose another name for --out.`);
  await writeQuorumFile(out, lineage);
  print(options, summaryOf(lineage), [
    `Wrote ${out}: ${describeStrength(roster)}.`,
    `Quorum id: ${lineage.quorum}`,
    schemeNotes[scheme],
    `Each operator and admin runs "quorate join". When all nodes run, an admin runs "quorate setup-key".`,
  ]);
}

export async function join(options: FolderOptions & { quorum: string }): Promise<void> {
  const { dir } = options;
  const paths = pathsIn(dir);
  const lineage = await readQuorumFile(options.quorum);
  const ownKey = await readPublicKey(paths.identity);
  if (await exists(paths.config)) {
    await joinQuorum(dir, await readIdentity(paths.identity, await passphraseOf(options)), lineage);
  } else {
    await refreshQuorumFile(paths.quorum, lineage);
  }
  const { members, admins, scheme } = lineage.roster;
  const mark = (key: string): string => (key === ownKey ? '(this folder)' : '');
  print(options, summaryOf(lineage), [
    `${dir} now belongs to quorum ${lineage.quorum}`,
    'Compare that id with the other operators, over a channel that you trust.',
    ...table([
      ...members.map(({ name, identityKey }) => [name, identityKey, mark(identityKey)]),
      ...admins.keys.map((key) => ['admin', key, mark(key)]),
    ]),
    schemeNotes[scheme],
  ]);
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
  const next = newPassphraseFile ? await readPassphraseFile(newPassphraseFile) : undefined;
  await changePassphrase(pathsIn(dir).identity, await passphraseOf(options), next);
  print(options, { encrypted: !remove }, [
    `The secrets in ${dir} are ${remove ? 'no longer encrypted' : 'encrypted with the new passphrase'}.`,
  ]);
}
