// `quorate join`: gives a folder its quorum, a newer file of that quorum, or another quorum.
import { type Hex, QuorateError } from '@quorate/core';
import { exists } from '@quorate/host/files';
import {
  folderKindOf,
  type Identity,
  readIdentity,
  readQuorumFileIfValid,
  requireIdentity,
  writeQuorumFile,
} from '@quorate/host/identity';
import { whileLocked } from '@quorate/host/level';
import { type Lineage, memberWithKey } from '@quorate/protocol';
import { finishRebuild } from '../store/rebuild.js';
import {
  bringBack,
  disownSetAside,
  formerPlacesIn,
  isSetAside,
  mendInterruptedMove,
  setAside,
  whileMoving,
} from './former-quorums.js';
import { pathsIn } from './layout.js';
import { makeMissingState, notANodeFolder, storePlaceIn } from './node-folder.js';
import { markVotesIfLost, quorumOfLedger, quorumOfVotes, recordLeaving } from './past-votes.js';
import { readShards, shredUnfinishedWrites } from './shard-file.js';

export interface JoinOptions {
  passphrase?: string | undefined;
  /** Lets the folder leave another quorum. */
  replace?: boolean | undefined;
  /** The id of that quorum, without which a node that holds a shard stays. */
  leave?: Hex | undefined;
}

interface Left {
  quorum: Hex;
  keptIn: string;
  hasShard: boolean;
}

export interface Joined {
  left: Left | null;
  /** The folder had left this quorum, and has back what was set aside then. */
  resumed: boolean;
  /** The node had left this quorum, and its votes are gone. */
  abstains: boolean;
  /** The places under `former/` that hold a shard, from this move or an earlier one. */
  keptShards: string[];
}

/** A shard file that cannot be read may hold one. */
async function mayHoldShard(dir: string, node: Identity): Promise<boolean> {
  const path = pathsIn(dir).shards;
  if (!(await exists(path))) return false;
  return readShards(path, node).then(
    (shards) => shards.length > 0,
    () => true,
  );
}

async function keptShardsIn(dir: string, node: Identity): Promise<string[]> {
  const places = await formerPlacesIn(dir);
  const holding = await Promise.all(places.map((place) => mayHoldShard(place, node)));
  return places.filter((_, index) => holding[index]);
}

async function leaveAsNode(
  dir: string,
  node: Identity,
  quorum: Hex,
  { leave }: JoinOptions,
): Promise<Left> {
  const paths = pathsIn(dir);
  const work = async (): Promise<Left> => {
    if (((await quorumOfLedger(dir)) ?? quorum) !== quorum) {
      const message = `${paths.ledger} and ${paths.votes} belong to different quorums. Move the wrong one out of the folder.`;
      throw new QuorateError('folder-damaged', message);
    }
    const hasShard = await mayHoldShard(dir, node);
    if (hasShard && leave === undefined) {
      throw new QuorateError(
        'usage',
        `${dir} holds a shard of the key of quorum ${quorum}, which may depend on it. Make sure that the new file is the right one. To leave all the same, add --leave ${quorum}.`,
      );
    }
    await shredUnfinishedWrites(paths.shards);
    await recordLeaving(dir, quorum);
    return { quorum, keptIn: await setAside(dir, quorum), hasShard };
  };
  await finishRebuild(paths.ledger);
  // A running node holds this lock.
  return (await exists(paths.ledger)) ? whileLocked(paths.ledger, work) : work();
}

async function leaveQuorum(
  dir: string,
  node: Identity | undefined,
  quorum: Hex,
  options: JoinOptions,
): Promise<Left> {
  const belongs = `${dir} belongs to another quorum, ${quorum}.`;
  const kind = await folderKindOf(dir);
  if (kind === 'backup') throw await notANodeFolder(dir);
  if (kind === 'directory') {
    const reason =
      "A key directory cannot leave it, since its users have pinned that quorum's key.";
    throw new QuorateError('usage', `${belongs} ${reason}`);
  }
  if (!options.replace) {
    const remedy = `If that one is the mistake, run "quorate join" again with --replace. The folder keeps its identity, and the rest is set aside.`;
    throw new QuorateError('usage', `${belongs} ${remedy}`);
  }
  if (options.leave !== undefined && options.leave !== quorum) {
    throw new QuorateError('usage', `${belongs} That is not the one that --leave names.`);
  }
  if (node) return leaveAsNode(dir, node, quorum, options);
  return { quorum, keptIn: await setAside(dir, quorum), hasShard: false };
}

/** Whether its quorum file was put there by hand, or by `genesis --out`, and the node never ran. */
async function hasOnlyTheFile(dir: string, ownKey: Hex, { roster }: Lineage): Promise<boolean> {
  const { ledger, shards, votes } = pathsIn(dir);
  if (roster.key && memberWithKey(roster, ownKey)) return false;
  return !(await Promise.all([ledger, shards, votes].map(exists))).includes(true);
}

/** Returns whether the node must abstain. */
async function equipNode(dir: string, node: Identity, lineage: Lineage): Promise<boolean> {
  const hasLostVotes = await markVotesIfLost(
    dir,
    storePlaceIn(dir, node.signer.publicKey, lineage),
  );
  await makeMissingState(dir, node, lineage, []);
  return hasLostVotes;
}

/** Returns whether the folder got back what it had set aside in that quorum. */
async function resume(
  dir: string,
  node: Identity | undefined,
  quorum: Hex,
  isSettled: boolean,
): Promise<boolean> {
  if (!(await isSetAside(dir, quorum))) return false;
  if (isSettled) {
    await disownSetAside(dir, quorum);
    return false;
  }
  if (node && (await mayHoldShard(dir, node))) {
    const message = `${pathsIn(dir).shards} holds a shard, and nothing shows of which quorum. Run "quorate join" with that quorum's file, or move the shard out of the folder.`;
    throw new QuorateError('folder-damaged', message);
  }
  return bringBack(dir, quorum);
}

async function join(
  dir: string,
  node: Identity | undefined,
  lineage: Lineage,
  options: JoinOptions,
): Promise<Joined> {
  const path = pathsIn(dir).quorum;
  await mendInterruptedMove(dir);
  // The votes have the last word, since a quorum file may be lost, or be swapped by hand.
  const votedIn = node && (await quorumOfVotes(dir, node.signer.publicKey));
  const present = votedIn ?? (await readQuorumFileIfValid(path))?.quorum;
  const isInOther = present !== undefined && present !== lineage.quorum;
  const left = isInOther ? await leaveQuorum(dir, node, present, options) : null;
  const isSettled = (node ? votedIn : present) === lineage.quorum;
  const resumed = await resume(dir, node, lineage.quorum, isSettled);

  const known = await readQuorumFileIfValid(path);
  // Parts that a node has lost while it belonged here are for `repair`, which says what follows.
  const isArriving =
    node &&
    (resumed ||
      !(await exists(path)) ||
      (known && (await hasOnlyTheFile(dir, node.signer.publicKey, known))));
  const abstains = isArriving ? await equipNode(dir, node, lineage) : false;
  const isUpToDate =
    known?.quorum === lineage.quorum && known.roster.generation >= lineage.roster.generation;
  if (!isUpToDate) await writeQuorumFile(path, lineage);
  return { left, resumed, abstains, keptShards: node ? await keptShardsIn(dir, node) : [] };
}

/** Deletes nothing. After a crash, running it again finishes the work. */
export async function joinFolder(
  dir: string,
  lineage: Lineage,
  options: JoinOptions,
): Promise<Joined> {
  const paths = pathsIn(dir);
  await requireIdentity(dir);
  const isNode = (await folderKindOf(dir)) === 'node';
  const node = isNode ? await readIdentity(paths.identity, options.passphrase) : undefined;
  const work = (): Promise<Joined> => join(dir, node, lineage, options);
  return options.replace || (await exists(paths.former)) ? whileMoving(dir, work) : work();
}
