import { z } from 'zod';
import { count, hex32, memberName, namespaceName, shortHex, signature } from '../fields.js';
import { epochRequestSchema, recordSchema } from '../log-kinds/epoch-request.js';
import { witnessing } from '../log-kinds/index.js';
import { ballotSchema, decisionSchema } from '../schemas/ledger.js';

const castVoteSchema = z.strictObject({
  entryHash: hex32,
  nonceCommitment: shortHex.nullable(),
  signature,
});
export type CastVote = z.infer<typeof castVoteSchema>;

/** Signed statements that no honest party could have made. Anyone with the quorum file can check them. */
export const evidenceSchema = z.discriminatedUnion('kind', [
  /** A publisher signed another root than the one that it had the quorum sign. */
  z.strictObject({
    kind: z.literal('publisher-fork'),
    publisherKey: hex32,
    decision: decisionSchema,
    rival: epochRequestSchema,
  }),
  /** A log that signs its own steps signed two for one epoch. */
  z.strictObject({
    kind: z.literal('directory-fork'),
    /** The decision that added the namespace, and pinned the directory's key. */
    registration: decisionSchema,
    /** The decision that holds the signed record. */
    decision: decisionSchema,
    rival: recordSchema,
  }),
  /** A witnessed log signed two trees of one size. */
  z.strictObject({
    kind: z.literal('checkpoint-fork'),
    /** The decisions that named the keys which signed them. */
    registrations: z.array(decisionSchema).min(1).max(2),
    notes: z.tuple([witnessing.noteSchema, witnessing.noteSchema]),
  }),
  /** A publisher signed a proof that is invalid. The proof is kept beside this. */
  z.strictObject({
    kind: z.literal('invalid-step'),
    /** The decision that added the namespace, which says how its proofs are checked. */
    registration: decisionSchema,
    /** The decision that named this publisher. */
    grant: decisionSchema,
    request: epochRequestSchema,
  }),
  /** A member voted for two entries in one ballot. */
  z.strictObject({
    kind: z.literal('double-vote'),
    member: memberName,
    height: count,
    ballot: ballotSchema,
    votes: z.tuple([castVoteSchema, castVoteSchema]),
  }),
  /** The quorum key signed something that the ledger contradicts, so someone else holds it. */
  z.strictObject({
    kind: z.literal('false-attestation'),
    attestation: z.strictObject({
      ciphersuite: z.literal([1, 2]),
      namespace: namespaceName,
      timestamp: count,
      epoch: count,
      digest: hex32,
      signature,
    }),
    decision: decisionSchema,
  }),
]);

export type Evidence = z.infer<typeof evidenceSchema>;
export type EvidenceOf<Kind extends Evidence['kind']> = Extract<Evidence, { kind: Kind }>;
