import { z } from 'zod';
import {
  count,
  hex32,
  inlineProof,
  laterVersion,
  memberName,
  perFollowing,
  perMember,
  refusalSchema,
  shortHex,
  signature,
  token,
} from '../fields.js';
import { limits } from '../limits.js';
import {
  ballotSchema,
  certificateSchema,
  decisionSchema,
  lockSchema,
  runSchema,
  votedNoncesSchema,
} from './ledger.js';
import { requestSchema } from './requests.js';
import { sharedKeySchema } from './roster.js';

const dealingSchema = z.strictObject({
  dealer: count,
  commitments: perMember(hex32),
  parcels: perMember(shortHex),
  signatures: z.array(signature).max(2),
});

const sealingKeySchema = z.strictObject({ key: hex32, signature });
/** A holder's key for one pass of one ceremony. Its secret half is never stored. */
export type SealingKey = z.infer<typeof sealingKeySchema>;
/** One for each of `enlisteesOf` the ceremony; null for one that takes no part. */
const recipients = z.array(sealingKeySchema.nullable()).max(2 * limits.membersMax);
/** Has room for a shard for each member. */
const disclosure = z.hex().max(128 * limits.membersMax);

const entryCommitSchema = z.strictObject({ signature, share: shortHex.nullable() });
/** A member's commit to one entry, with its share of the quorum's signature. */
export type EntryCommit = z.infer<typeof entryCommitSchema>;

const inBallot = { height: count, ballot: ballotSchema };
const inPass = { ceremony: count, pass: count };

/** Everything that members say to each other. */
export const messageSchema = z.discriminatedUnion('type', [
  // Staying in step
  z.strictObject({
    type: z.literal('status'),
    height: count,
    wish: count,
    /** The sender has a request that lost a height to another leader. */
    waiting: z.boolean(),
    probe: token.optional(),
    /** The newest that the sender knows. */
    version: laterVersion.optional(),
    /** The sender's steady clock. */
    sentAt: count.optional(),
    /** The receiver's last `sentAt`, plus the time for which the sender has had it. */
    echo: count.optional(),
  }),
  z.strictObject({ type: z.literal('probe'), probe: token }),
  z.strictObject({ type: z.literal('fetch'), height: count }),
  z.strictObject({
    type: z.literal('decided'),
    decisions: z.array(decisionSchema).min(1).max(limits.decisionsPerMessageMax),
  }),

  // The slow checks, ahead of any ballot
  z.strictObject({
    type: z.literal('prepare'),
    request: requestSchema,
    proof: inlineProof.optional(),
  }),
  z.strictObject({
    type: z.literal('prepared'),
    requestId: hex32,
    refusal: refusalSchema.nullable(),
  }),

  // A ballot
  z.strictObject({
    type: z.literal('propose'),
    ballot: ballotSchema,
    ...runSchema.shape,
    justification: certificateSchema.nullable(),
  }),
  z.strictObject({
    type: z.literal('vote'),
    ...inBallot,
    /** Of the run's last entry. With it, a vote for another run is evidence and not just invalid. */
    entryHash: hex32,
    ...votedNoncesSchema.shape,
    signature,
  }),
  z.strictObject({ type: z.literal('certified'), lock: lockSchema }),
  z.strictObject({
    type: z.literal('commit'),
    ...inBallot,
    ...entryCommitSchema.shape,
    following: perFollowing(entryCommitSchema),
  }),
  z.strictObject({ type: z.literal('superseded'), ...inBallot, by: ballotSchema }),
  z.strictObject({ type: z.literal('locked'), ...inBallot, lock: lockSchema }),
  z.strictObject({ type: z.literal('refused'), ...inBallot, refusal: refusalSchema }),

  // A ceremony
  z.strictObject({ type: z.literal('enlist'), ...inPass }),
  z.strictObject({ type: z.literal('enlisted'), ...inPass, sealingKey: sealingKeySchema }),
  z.strictObject({ type: z.literal('deal'), ...inPass, recipients }),
  z.strictObject({
    type: z.literal('contribution'),
    ...inPass,
    contribution: z.strictObject({ shard: shortHex.optional(), dealing: dealingSchema.optional() }),
  }),
  z.strictObject({
    type: z.literal('transcript'),
    ...inPass,
    recipients,
    transcript: z.strictObject({
      key: sharedKeySchema,
      dealings: perMember(dealingSchema),
      disclosures: perMember(disclosure).optional(),
    }),
  }),
  z.strictObject({ type: z.literal('confirm'), ...inPass, signature }),
  z.strictObject({ type: z.literal('decline'), ...inPass, refusal: refusalSchema }),
  z.strictObject({ type: z.literal('accuse'), ...inPass, dealer: count, signature }),
  z.strictObject({ type: z.literal('challenge'), ...inPass, accuser: memberName, signature }),
  z.strictObject({ type: z.literal('opening'), ...inPass, accuser: memberName, opening: hex32 }),
]);

export type Message = z.infer<typeof messageSchema>;
export type MessageOf<Type extends Message['type']> = Extract<Message, { type: Type }>;
