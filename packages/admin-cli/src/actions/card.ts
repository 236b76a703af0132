// Making a node's card, and making it anew with the same identity.
import { readIdentity, readQuorumFile, readQuorumFileIfValid } from '@quorate/host/identity';
import { portOf } from '@quorate/host/network';
import {
  createNodeFolder,
  joinQuorum,
  pathsIn,
  readOwnCard,
  reissueCard,
  requireParts,
} from '@quorate/node/folder';
import {
  addressSchema,
  type Card,
  describeIssue,
  memberWithKey,
  type Roster,
} from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { print, table } from '../terminal/output.js';

type Address = Omit<Card, 'identityKey'>;

interface CardOptions extends FolderOptions {
  name?: string;
  url?: string;
  /** False for none. */
  httpPort?: number | false;
}

function addressOf(name: string, url: string, httpPort: number | false | undefined): Address {
  const parsedUrl = new URL(url);
  if (httpPort === portOf(parsedUrl))
    throw usage('--http-port must differ from the port of --url.');
  const httpUrl = httpPort ? new URL(`http://${parsedUrl.hostname}:${httpPort}`).origin : null;
  const address = addressSchema.safeParse({ name, url, httpUrl });
  if (address.success) return address.data;
  throw usage(`The card would not be valid: ${describeIssue(address.error)}.`);
}

export async function identity(
  options: FolderOptions & { name: string; url: string; httpPort?: number; quorum?: string },
): Promise<void> {
  const { dir, name } = options;
  const address = addressOf(name, options.url, options.httpPort);
  // Read first, so that a bad quorum file leaves no half-made folder.
  const lineage = options.quorum === undefined ? undefined : await readQuorumFile(options.quorum);
  const made = await createNodeFolder(dir, address, await passphraseOf(options));
  if (lineage) await joinQuorum(dir, made.identity, lineage);
  const cardFile = pathsIn(dir).card;
  print(options, { ...made.card, cardFile }, [
    `Made ${name} in ${dir}. Identity key: ${made.card.identityKey}`,
    `Hand the admins ${cardFile}, and nothing else from this folder.`,
    lineage
      ? `Start it with "quorate node --dir ${dir}"; it waits to be enrolled in quorum ${lineage.quorum}.`
      : `With their quorum file, run "quorate join --dir ${dir} --quorum FILE".`,
  ]);
}

function addressAfter(before: Card | undefined, options: CardOptions): Address {
  const {
    name = before?.name,
    url = before?.url,
    httpPort = before?.httpUrl ? portOf(new URL(before.httpUrl)) : false,
  } = options;
  if (name !== undefined && url !== undefined) return addressOf(name, url, httpPort);
  throw usage(`${pathsIn(options.dir).card} is lost or was edited, so give both --name and --url.`);
}

/** A card counts only until its member is in a roster. From then on, the others go by the roster. */
function* stepsAfter(card: Card, cardFile: string, roster: Roster | undefined): Iterable<string> {
  const listed = roster && memberWithKey(roster, card.identityKey);
  if (!listed) return yield `Send ${cardFile} again to whoever has the old card.`;
  const hasMoved = listed.url !== card.url || listed.httpUrl !== card.httpUrl;
  const isRenamed = listed.name !== card.name;
  if (!hasMoved && !isRenamed) return yield 'The roster says the same as this card.';
  if (!roster.key) {
    return yield `The genesis has the old card. Send ${cardFile} to the founder, for a new genesis, which everyone takes with "quorate join --replace".`;
  }
  if (hasMoved) {
    const clearing = listed.httpUrl ? ' --no-http-url' : '';
    const httpFlag = card.httpUrl ? ` --http-url ${card.httpUrl}` : clearing;
    yield `The roster has the old address. Have the admins run "quorate member move ${listed.name} ${card.url}${httpFlag}".`;
  }
  if (isRenamed) {
    yield `The member is still called ${listed.name}. Only "quorate member replace", with a new identity, changes a name in the roster.`;
  }
}

export async function card(options: CardOptions): Promise<void> {
  const { dir } = options;
  if ((options.name ?? options.url ?? options.httpPort) === undefined) {
    throw usage('Give --url, --name, --http-port or --no-http-port.');
  }
  const paths = pathsIn(dir);
  await requireParts(dir, ['identity', 'config']);
  const owner = await readIdentity(paths.identity, await passphraseOf(options));
  const roster = (await readQuorumFileIfValid(paths.quorum))?.roster;
  const identityKey = owner.signer.publicKey;
  const before = (await readOwnCard(dir)) ?? (roster && memberWithKey(roster, identityKey));
  const made = { ...addressAfter(before, options), identityKey };
  const { listen, http, listenersChanged, kept } = await reissueCard(dir, owner, before, made);
  const next = [
    ...kept.map(
      (field) => `"${field}" in ${paths.config} was left as it is. Check that it suits the card.`,
    ),
    ...(listenersChanged ? ['If the node is running, restart it.'] : []),
    ...stepsAfter(made, paths.card, roster),
  ];
  print(options, { ...made, cardFile: paths.card, listen, http, next }, [
    `Wrote ${paths.card}, with the same identity key.`,
    ...table([
      ['Name', made.name, ''],
      ['URL', made.url, `listens on ${listen.host}, port ${listen.port}`],
      [
        'Read API',
        made.httpUrl ?? 'none',
        http ? `listens on ${http.host}, port ${http.port}` : '',
      ],
    ]),
    ...next,
  ]);
}
