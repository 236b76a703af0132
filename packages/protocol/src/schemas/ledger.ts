import { z } from 'zod';
import {
  count,
  hex32,
  laterVersion,
  memberName,
  namespaceName,
  perFollowing,
  perMember,
  shortHex,
  signature,
} from '../fields.js';
import { logSchema, witnessing } from '../log-kinds/index.js';
import { requestSchema, rootSchema, signedBy, sourceSchema } from './requests.js';
import { rosterSchema } from './roster.js';

export const entrySchema = z.strictObject({
  height: count,
  /** The hash of the entry before, or of the genesis. */
  parent: hex32,
  timestamp: count,
  /** The member that first proposed it. */
  proposer: memberName,
  request: requestSchema,
});
export type Entry = z.infer<typeof entrySchema>;

export const runSchema = z.strictObject({
  entry: entrySchema,
  following: perFollowing(entrySchema),
});
/** The entries that one ballot is for. */
export type Run = z.infer<typeof runSchema>;

export const ballotSchema = z.strictObject({ round: count, leader: memberName, attempt: count });
export type Ballot = z.infer<typeof ballotSchema>;

export const votedNoncesSchema = z.strictObject({
  nonceCommitment: shortHex.nullable(),
  followingNonces: perFollowing(shortHex),
});
/** A nonce commitment for each entry, or none from a member that holds no shard. */
export type VotedNonces = z.infer<typeof votedNoncesSchema>;

export const voteSchema = signedBy.extend(votedNoncesSchema.shape);
export type Vote = z.infer<typeof voteSchema>;

export const certificateSchema = z.strictObject({
  ballot: ballotSchema,
  votes: perMember(voteSchema),
});
/** A threshold of votes for one run in one ballot. */
export type Certificate = z.infer<typeof certificateSchema>;

export const lockSchema = runSchema.extend({ certificate: certificateSchema });
export type Lock = z.infer<typeof lockSchema>;

export const decisionSchema = z.strictObject({
  entry: entrySchema,
  /** As `ballotAt` gives it, with the entry's place in its run. */
  ballot: ballotSchema,
  commits: perMember(signedBy),
  /** By the quorum key; null while there is none. */
  signature: signature.nullable(),
});
/** An entry with the proof that it was decided: what the ledger stores. */
export type Decision = z.infer<typeof decisionSchema>;

export const namespaceSchema = z.strictObject({
  name: namespaceName,
  log: logSchema,
  root: rootSchema,
  latest: rootSchema,
  publisherKey: hex32.nullable(),
  source: sourceSchema.nullable(),
  disabled: z.boolean(),
  revision: count,
});
export type Namespace = z.infer<typeof namespaceSchema>;

const historySchema = namespaceSchema.pick({ name: true, root: true, latest: true });
/** The epochs that are signed under a name. It is all that stays of a removed namespace. */
export type History = z.infer<typeof historySchema>;

const ceremonySchema = z.strictObject({
  height: count,
  coordinator: memberName,
  changeId: hex32,
  expiresAt: count,
  makesKey: z.boolean(),
  /** The roster to be, still without its key. */
  roster: rosterSchema,
});
/** A roster change that is decided but not yet installed. */
export type Ceremony = z.infer<typeof ceremonySchema>;

export const quorumKeySchema = z.strictObject({
  publicKey: hex32,
  notBefore: count,
  /** It signs the entries above this height. */
  height: count,
  /** By the key before it. */
  endorsement: signature.nullable(),
});
export type QuorumKey = z.infer<typeof quorumKeySchema>;

export const trailSchema = z.strictObject({ height: count, hash: hex32 });
/** The last lasting entry, with a hash that covers it and all lasting entries before it. */
export type Trail = z.infer<typeof trailSchema>;

export const linkSchema = z.strictObject({
  decision: decisionSchema,
  /** Left out before the first passing entry, where the entry's parent serves. */
  before: trailSchema.optional(),
});
/** A lasting entry, with the way to the one before it. */
export type Link = z.infer<typeof linkSchema>;

export const ledgerSchema = z.strictObject({
  /** The hash of the genesis. */
  quorum: hex32,
  height: count,
  head: hex32,
  timestamp: count,
  rules: laterVersion.optional(),
  /** How many of the entries were not the first of their run. Left out while there are none. */
  joined: count.optional(),
  /** These three are left out until the first passing entry, snapshot and witness's name. */
  trail: trailSchema.optional(),
  snapshotHeight: count.optional(),
  witness: witnessing.witnessSchema.optional(),
  roster: rosterSchema,
  keys: z.array(quorumKeySchema),
  namespaces: z.array(namespaceSchema),
  /** Left out while there are none. */
  removedNamespaces: z.array(historySchema).optional(),
  /** At most one for each coordinator. */
  ceremonies: perMember(ceremonySchema),
  /** One for each ceremony begun in this generation, until its change expires. */
  begun: z.array(z.strictObject({ changeId: hex32, coordinator: memberName, expiresAt: count })),
  /** Removed members and newcomers who were turned away, with the height that tells them so. */
  former: z.array(
    z.strictObject({ name: memberName, identityKey: hex32, height: count, removed: z.boolean() }),
  ),
});
/** What the entries up to a height add up to. */
export type Ledger = z.infer<typeof ledgerSchema>;

export const snapshotSchema = z.strictObject({ decision: decisionSchema, state: ledgerSchema });
/** A snapshot's entry, and the state before it. */
export type Snapshot = z.infer<typeof snapshotSchema>;

export const votingSchema = z.strictObject({
  height: count,
  /** The highest round that this member has asked for. */
  wish: count,
  promised: ballotSchema.nullable(),
  lock: lockSchema.nullable(),
  /** The last ballot that this member led. */
  opened: ballotSchema.optional(),
  /** After lost votes: the number of the run that `height` begins. Longer runs before it move it. */
  run: count.optional(),
});
/**
 * What a member must remember, across a crash, about the undecided height. If its ledger was
 * damaged, that height lies further on, and the member abstains until the ledger has reached it.
 */
export type Voting = z.infer<typeof votingSchema>;

export const heldShardSchema = z.strictObject({
  generation: count,
  /** The height of the ceremony that dealt it; 0 for the genesis. */
  ceremony: count,
  rosterHash: hex32,
  shard: shortHex,
});
export type HeldShard = z.infer<typeof heldShardSchema>;
