import { fromHex, type Hex, QuorateError } from '@quorate/core';
import { custodyOf } from '@quorate/core/custody';
import { exists } from '@quorate/host/files';
import {
  createKeyFolder,
  folderKindOf,
  type Identity,
  type KeyFolder,
  readIdentity,
  readOverrides,
  readQuorumFile,
  refreshQuorumFile,
  writeCard,
  wrongFolder,
} from '@quorate/host/identity';
import { codeOf } from '@quorate/host/system';
import {
  type Card,
  type HeldShard,
  type Lineage,
  rosterHashOf,
  type Stored,
} from '@quorate/protocol';
import { StoreDamage } from '../store/damage.js';
import type { StorePlace } from '../store/database.js';
import { finishRebuild } from '../store/rebuild.js';
import { Store } from '../store/store.js';
import { type Config, readConfig, writeConfig } from './config.js';
import { refuseHalfMoved, refuseIfSetAside } from './former-quorums.js';
import { type Part, pathsIn } from './layout.js';
import { listenersFor } from './own-card.js';
import { markVotesIfLost } from './past-votes.js';
import { readShards, shredUnfinishedWrites, writeShards } from './shard-file.js';

export interface NodeFolder extends KeyFolder {
  dir: string;
  config: Config;
  store: Store;
  stored: Stored;
}

export function storePlaceIn(dir: string, ownKey: Hex, lineage: Lineage): StorePlace {
  const paths = pathsIn(dir);
  return { ledgerPath: paths.ledger, votesPath: paths.votes, ownKey, lineage };
}

export async function createNodeFolder(
  dir: string,
  address: Pick<Card, 'name' | 'url' | 'httpUrl'>,
  passphrase?: string,
): Promise<{ card: Card; identity: Identity }> {
  const paths = pathsIn(dir);
  const identity = await createKeyFolder(dir, passphrase);
  const identityKey = identity.signer.publicKey;
  const card = { ...address, identityKey };
  await writeCard(paths.card, card, identity.signer);
  await writeConfig(paths.config, listenersFor(address));
  return { card, identity };
}

/** Gives a new node folder its quorum. The quorum file comes last, and marks it as complete. */
export async function joinQuorum(
  dir: string,
  identity: Identity,
  lineage: Lineage,
  shards: HeldShard[] = [],
): Promise<void> {
  const paths = pathsIn(dir);
  if (!(await exists(paths.quorum))) await makeMissingState(dir, identity, lineage, shards);
  await refreshQuorumFile(paths.quorum, lineage);
}

export async function makeMissingState(
  dir: string,
  identity: Identity,
  lineage: Lineage,
  shards: HeldShard[],
): Promise<Part[]> {
  const paths = pathsIn(dir);
  const made: Part[] = [];
  if (!(await exists(paths.shards))) {
    await writeShards(paths.shards, identity, shards);
    made.push('shards');
  }
  if (!(await exists(paths.ledger))) {
    await Store.create(storePlaceIn(dir, identity.signer.publicKey, lineage));
    made.push('ledger');
  }
  return made;
}

/** Makes an empty ledger or shard file where one is missing, and says which. */
export async function repairNodeFolder(dir: string, passphrase?: string): Promise<Part[]> {
  const paths = pathsIn(dir);
  await requireParts(dir, ['identity', 'config', 'quorum']);
  await finishRebuild(paths.ledger);
  const identity = await readIdentity(paths.identity, passphrase);
  const lineage = await readQuorumFile(paths.quorum);
  await refuseIfSetAside(dir, lineage.quorum);
  await markVotesIfLost(dir, storePlaceIn(dir, identity.signer.publicKey, lineage));
  return makeMissingState(dir, identity, lineage, []);
}

/** Returns whether the node was abstaining. */
export async function resumeVoting(dir: string, passphrase?: string): Promise<boolean> {
  const { store } = await openNodeFolder(dir, passphrase);
  return store.resumeVoting().finally(() => store.close());
}

function remedyFor(dir: string, part: Part): string {
  const repair = `run "quorate repair --dir ${dir}"`;
  switch (part) {
    case 'identity':
      return 'Restore it, or make a new identity and have the admins run "quorate member replace".';
    case 'quorum':
      return `Run "quorate join --dir ${dir} --quorum FILE" with a copy of the quorum file.`;
    case 'shards':
      return `Restore it, or with no such file in place ${repair}, start the node and have the admins run "quorate reshard".`;
    case 'ledger':
      return `Restore it, or ${repair}; the node then catches up. Without its votes.json it will have forgotten its last votes, and counts as a fault until two more ballots are decided.`;
    case 'addresses':
      return 'Correct it, or remove it and run "quorate address set" again.';
    default:
      return 'Restore or correct it; docs/operating.md shows its fields.';
  }
}

export function notANodeFolder(dir: string): Promise<QuorateError> {
  return wrongFolder(
    dir,
    'a node folder',
    '"quorate identity" and "quorate init" make node folders.',
  );
}

export async function requireParts(dir: string, parts: Part[]): Promise<void> {
  const paths = pathsIn(dir);
  if ((await folderKindOf(dir)) !== 'node') throw await notANodeFolder(dir);
  await refuseHalfMoved(dir);
  for (const part of parts) {
    if (await exists(paths[part])) continue;
    throw new QuorateError('folder-damaged', `${paths[part]} is missing. ${remedyFor(dir, part)}`);
  }
}

async function readPart<T>(
  dir: string,
  part: Part,
  read: (path: string) => Promise<T>,
): Promise<T> {
  try {
    return await read(pathsIn(dir)[part]);
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code !== 'file-unreadable') throw error;
    // The file may be intact: a permission is for a person to mend, and the rest may pass.
    const cause = codeOf(error.cause);
    if (cause === 'EACCES' || cause === 'EPERM') throw error;
    if (cause && cause !== 'EISDIR') throw new QuorateError('store-failed', error.message);
    throw new QuorateError('folder-damaged', `${error.message} ${remedyFor(dir, part)}`);
  }
}

/** Whether `quorate identity` made the folder without a quorum, and nothing has joined it since. */
export async function awaitsQuorum(dir: string): Promise<boolean> {
  const paths = pathsIn(dir);
  await requireParts(dir, ['identity', 'config']);
  const present = await Promise.all([paths.quorum, paths.ledger, paths.shards].map(exists));
  return !present.includes(true);
}

function checkShard({ dir, identity, stored }: NodeFolder): void {
  const paths = pathsIn(dir);
  const { roster } = stored.ledger;
  const held = stored.shards.find(({ rosterHash }) => rosterHash === rosterHashOf(roster));
  const index = roster.members.findIndex((one) => one.identityKey === identity.signer.publicKey);
  if (!held || !roster.key) return;
  if (!custodyOf(roster.scheme).isShardOf(roster.key, { index, shard: fromHex(held.shard) })) {
    throw new QuorateError(
      'folder-damaged',
      `The shard in ${paths.shards} does not match its commitment. ${remedyFor(dir, 'shards')}`,
    );
  }
}

export interface Healing {
  /** Found while the store was last open. */
  damage: StoreDamage | undefined;
  rebuild(place: StorePlace, damage: StoreDamage): Promise<void>;
}

async function openStore(place: StorePlace, healing: Healing | undefined): Promise<Store> {
  try {
    if (healing?.damage) throw healing.damage;
    return await Store.open(place);
  } catch (error) {
    if (!healing || !(error instanceof StoreDamage)) throw error;
    await healing.rebuild(place, error);
    return Store.open(place);
  }
}

/** Opens the store, whose lock keeps a second process out of the whole folder. */
export async function openNodeFolder(
  dir: string,
  passphrase?: string,
  healing?: Healing,
): Promise<NodeFolder> {
  const paths = pathsIn(dir);
  await requireParts(dir, ['identity', 'config', 'quorum', 'shards']);
  await finishRebuild(paths.ledger);
  await requireParts(dir, ['ledger']);
  const config = await readPart(dir, 'config', readConfig);
  const identity = {
    ...(await readPart(dir, 'identity', (path) => readIdentity(path, passphrase))),
    addressOverrides: await readPart(dir, 'addresses', readOverrides),
  };
  const lineage = await readPart(dir, 'quorum', readQuorumFile);
  const store = await openStore(storePlaceIn(dir, identity.signer.publicKey, lineage), healing);
  try {
    const { ledger, voting } = store;
    const shards = await readPart(dir, 'shards', (path) => readShards(path, identity));
    const folder = { dir, config, identity, lineage, store, stored: { ledger, voting, shards } };
    checkShard(folder);
    await shredUnfinishedWrites(paths.shards);
    return folder;
  } catch (error) {
    await store.close();
    throw error;
  }
}
