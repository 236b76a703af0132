// The requests, changes and state with which a quorum witnesses transparency logs.
import { proofHashesMax } from '@quorate/core/tlog';
import { z } from 'zod';
import { count, hex32, plainText, signature } from '../../fields.js';
import { limits } from '../../limits.js';

const origin = plainText(limits.originLengthMax).min(1);
const vkey = plainText(4096);
/** In decimal, since a tree may have more leaves than a number can count. */
const treeSize = z.string().regex(/^(0|[1-9]\d{0,19})$/, 'expected a size');

/** A checkpoint with the lines of the log's trusted keys, and no others. */
export const noteSchema = z.string().max(32 * 1024);

export const checkpointRequestSchema = z.strictObject({
  type: z.literal('checkpoint'),
  oldSize: treeSize,
  proof: z.array(hex32).max(proofHashesMax),
  note: noteSchema,
});
export type CheckpointRequest = z.infer<typeof checkpointRequestSchema>;

/** The origin is left out where it is the key's name, so that a long list fits in a message. */
const grantSchema = z.strictObject({ vkey, origin: origin.optional() });
export type Grant = z.infer<typeof grantSchema>;

/** Each names the revision that it replaces, so that its approvals count once. */
export const witnessActionSchemas = [
  z.strictObject({ type: z.literal('witness-setup'), revision: count, name: plainText(255) }),
  z.strictObject({ type: z.literal('witness-add'), revision: count, log: grantSchema }),
  z.strictObject({
    type: z.literal('witness-import'),
    revision: count,
    logs: z.array(grantSchema).min(1).max(limits.importLogsMax),
  }),
  z.strictObject({
    type: z.literal('witness-retire'),
    revision: count,
    origin,
    /** Left out for all of the log's keys. */
    vkey: vkey.optional(),
  }),
] as const;
export type WitnessAction = z.infer<(typeof witnessActionSchemas)[number]>;

const witnessedLogSchema = z.strictObject({
  origin,
  /** Each with the height of the change that named it. A retired log has none. */
  keys: z.array(z.strictObject({ vkey, height: count })).max(limits.keysPerLogMax),
});
export type WitnessedLog = z.infer<typeof witnessedLogSchema>;

const headSchema = z.strictObject({
  size: treeSize,
  root: hex32,
  note: noteSchema,
  /** Of the entry, which may have been dropped since. */
  height: count,
  timestamp: count,
  /** The height of the change that named the note's first signer, which may be retired since. */
  grantHeight: count,
  /** How often this tree was cosigned again. */
  refreshes: count,
  /** By the quorum key; null until the entry is decided. */
  signature: signature.nullable(),
});
/** The last checkpoint that was cosigned for a log. */
export type Head = z.infer<typeof headSchema>;

export const witnessSchema = z.strictObject({
  name: plainText(255),
  revision: count,
  /** A log keeps its place for good. */
  logs: z.array(witnessedLogSchema).max(limits.witnessedLogsMax),
  /** In the order of the logs, in pages, so that a checkpoint copies one page and not all. */
  heads: z.array(z.array(headSchema.nullable())),
  /** The time up to which the allowance for cosigning unchanged trees is spent. */
  refreshedUntil: count,
});
export type Witness = z.infer<typeof witnessSchema>;
