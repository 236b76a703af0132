import type { Hex } from '@quorate/core';
import {
  folderKindOf,
  overridesInUse,
  readOverrides,
  readPublicKey,
  readQuorumFile,
} from '@quorate/host/identity';
import { type Joined, joinFolder, pathsIn, readOwnCard } from '@quorate/node/folder';
import { memberWithKey, type Roster } from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { describeOverride, describeTerms, doubtsAboutUrls, termsOf } from '../quorum/terms.js';
import { print, warn } from '../terminal/output.js';

interface JoinOptions extends FolderOptions {
  quorum: string;
  replace?: boolean;
  leave?: Hex;
}

async function doubtsAboutPlace(dir: string, ownKey: Hex, roster: Roster): Promise<string[]> {
  const kind = await folderKindOf(dir);
  if (kind === 'key' && !roster.admins.keys.includes(ownKey)) {
    return [
      `The key in ${dir} is not an admin's. That is right only for a publisher, or for an admin who is yet to be added.`,
    ];
  }
  if (kind !== 'node') return [];
  const listed = memberWithKey(roster, ownKey);
  if (!listed) {
    return [
      `The key in ${dir} is not in the roster. That is right only for a newcomer, who is yet to be enrolled.`,
    ];
  }
  const card = await readOwnCard(dir);
  return (['name', 'url', 'httpUrl'] as const)
    .filter((field) => card && card[field] !== listed[field])
    .map(
      (field) =>
        `The roster gives this node the ${field} ${listed[field] ?? 'none'}, and its card says ${card?.[field] ?? 'none'}. The others go by the roster.`,
    );
}

function* describeMove({ left, resumed, abstains, keptShards }: Joined): Iterable<string> {
  if (left)
    yield `It has left quorum ${left.quorum}, and keeps what it had there in ${left.keptIn}.`;
  for (const place of keptShards) yield `${place} holds a shard, which no reshard will erase.`;
  if (resumed) yield 'It belonged to this quorum before, and has back what was set aside then.';
  if (abstains) {
    yield 'It belonged to this quorum before, and its votes are gone. So the node abstains until two more ballots are decided.';
  }
}

export async function join(options: JoinOptions): Promise<void> {
  const { dir, replace, leave } = options;
  if (leave !== undefined && !replace) throw usage('--leave goes with --replace.');
  const offered = await readQuorumFile(options.quorum);
  const passphrase = await passphraseOf(options);
  const joined = await joinFolder(dir, offered, { passphrase, replace, leave });
  const ownKey = await readPublicKey(pathsIn(dir).identity);
  const { roster } = await readQuorumFile(pathsIn(dir).quorum);
  const knowsLater = roster.generation > offered.roster.generation;
  const overrides = await readOverrides(pathsIn(dir).addresses);
  const warnings = [
    ...(await doubtsAboutPlace(dir, ownKey, roster)),
    ...doubtsAboutUrls(roster.members),
    ...overridesInUse(overrides, roster.members).map(describeOverride),
  ];
  print(options, { ...termsOf(offered), ...joined, warnings }, [
    `${dir} now belongs to quorum ${offered.quorum}`,
    'Compare that id with the other operators, over a channel that you trust.',
    ...describeMove(joined),
    ...(knowsLater
      ? [
          `It knows generation ${roster.generation} already, and keeps that. The file that you gave is older:`,
        ]
      : []),
    '',
    ...describeTerms(offered, ownKey),
  ]);
  for (const warning of warnings) warn(warning);
}
