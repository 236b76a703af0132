import { z } from 'zod';
import { count, hex32, inlineProof, memberName, perMember, refusalSchema } from '../fields.js';
import { decisionSchema, namespaceSchema, quorumKeySchema } from './ledger.js';
import { clientRequestSchema } from './requests.js';

/** The longest that a member holds a request. */
export const timeoutMsMax = 24 * 3_600_000;

/** What admins and publishers send. Each call has an `id`, which its replies repeat. */
export const callSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('report'), id: count }),
  /** Asks for the decision that installed a generation. */
  z.strictObject({ type: z.literal('generation'), id: count, generation: count }),
  z.strictObject({
    type: z.literal('submit'),
    id: count,
    request: clientRequestSchema,
    proof: inlineProof.optional(),
    timeoutMs: count.max(timeoutMsMax),
    /** Wait out the timeout even while too few members can be reached. */
    patient: z.boolean(),
  }),
]);
export type Call = z.infer<typeof callSchema>;

const reportSchema = z.strictObject({
  height: count,
  generation: count,
  /** A member of version 1 gives neither this nor the members' versions. */
  rules: count.optional(),
  /** Whether a threshold confirmed, just now, that this member has missed nothing. */
  current: z.boolean(),
  members: perMember(
    z.strictObject({
      name: memberName,
      reachable: z.boolean(),
      height: count.nullable(),
      version: count.nullable().optional(),
    }),
  ),
  keys: z.array(quorumKeySchema),
  namespaces: z.array(namespaceSchema),
  ceremonies: perMember(
    z.strictObject({ height: count, coordinator: memberName, changeId: hex32 }),
  ),
});
/** One member's view of the quorum. */
export type Report = z.infer<typeof reportSchema>;

const receiptSchema = z.strictObject({
  decision: decisionSchema,
  /** The request had been decided before it arrived. */
  repeated: z.boolean(),
  /** Members that stalled or cheated on the way, and were left out. */
  faults: perMember(refusalSchema),
});
export type Receipt = z.infer<typeof receiptSchema>;

export const replySchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('report'), id: count, report: reportSchema }),
  z.strictObject({ type: z.literal('generation'), id: count, decision: decisionSchema.nullable() }),
  /** Asks for the proof of a submission, on a connection of its own. */
  z.strictObject({ type: z.literal('upload'), id: count, ticket: count }),
  z.strictObject({ type: z.literal('receipt'), id: count, receipt: receiptSchema }),
  z.strictObject({ type: z.literal('refusal'), id: count, refusal: refusalSchema }),
]);
export type Reply = z.infer<typeof replySchema>;
