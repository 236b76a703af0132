import { schemes } from '@quorate/core/custody';
import { parseUrl } from '@quorate/core/url';
import { z } from 'zod';
import {
  count,
  hex32,
  laterVersion,
  memberName,
  namespaceName,
  perMember,
  plainText,
  signature,
  token,
} from '../fields.js';
import { limits } from '../limits.js';
import { epochRequestSchema } from '../log-kinds/epoch-request.js';
import { logSchema, sourceStarts, witnessing } from '../log-kinds/index.js';
import { addressSchema, adminsSchema, cardSchema, rosterSchema } from './roster.js';

export const rootSchema = z.strictObject({ epoch: count, digest: hex32 });
export const sourceSchema = plainText(2048).refine(
  (text) => sourceStarts.some((start) => text.startsWith(start)) && parseUrl(text) !== undefined,
  `expected a URL that starts with ${sourceStarts.join(' or ')}`,
);
export const signedBy = z.strictObject({ member: memberName, signature });

const namespaceAddSchema = z.strictObject({
  type: z.literal('namespace-add'),
  name: namespaceName,
  log: logSchema,
  root: rootSchema,
  publisherKey: hex32.nullable(),
  source: sourceSchema.nullable(),
});
export type NamespaceAdd = z.infer<typeof namespaceAddSchema>;

const namespaceUpdateSchema = z.strictObject({
  type: z.literal('namespace-update'),
  name: namespaceName,
  /** The revision that this replaces, so that the approvals count once. */
  revision: count,
  disabled: z.boolean().optional(),
  publisherKey: hex32.nullable().optional(),
  source: sourceSchema.nullable().optional(),
});
export type NamespaceUpdate = z.infer<typeof namespaceUpdateSchema>;

const namespaceRemoveSchema = z.strictObject({
  type: z.literal('namespace-remove'),
  name: namespaceName,
});
export type NamespaceRemove = z.infer<typeof namespaceRemoveSchema>;

const rosterChangeSchema = z.strictObject({
  type: z.literal('roster'),
  add: perMember(cardSchema),
  remove: perMember(memberName),
  move: perMember(addressSchema),
  absent: perMember(memberName),
  admins: adminsSchema.optional(),
  /** Make a new key under this scheme, instead of resharding the present one. */
  newKey: z.enum(schemes).optional(),
});
export type RosterChange = z.infer<typeof rosterChangeSchema>;

/** Its form must never change: it is how an older build learns that it has been left behind. */
const upgradeSchema = z.strictObject({ type: z.literal('upgrade'), rules: laterVersion });
export type Upgrade = z.infer<typeof upgradeSchema>;

export const changeSchema = z.strictObject({
  quorum: hex32,
  generation: count,
  expiresAt: count.max(8.64e15),
  nonce: token,
  /** Left out for the admins. Operators approve with their members' identity keys. */
  approvers: z.literal('operators').optional(),
  action: z.discriminatedUnion('type', [
    namespaceAddSchema,
    namespaceUpdateSchema,
    namespaceRemoveSchema,
    rosterChangeSchema,
    upgradeSchema,
    ...witnessing.witnessActionSchemas,
  ]),
});
export type Change = z.infer<typeof changeSchema>;

export const changeRequestSchema = z
  .strictObject({
    type: z.literal('change'),
    change: changeSchema,
    approvals: perMember(z.strictObject({ key: hex32, signature })),
  })
  // Version 1 could not read an entry with more.
  .refine(({ change, approvals }) => change.approvers || approvals.length <= limits.adminsMax, {
    path: ['approvals'],
    message: `expected at most ${limits.adminsMax}`,
  });
export type ChangeRequest = z.infer<typeof changeRequestSchema>;

const installRequestSchema = z.strictObject({
  type: z.literal('install'),
  /** The height of the entry that began the ceremony. */
  ceremony: count,
  changeId: hex32,
  roster: rosterSchema,
  confirmations: perMember(signedBy),
});
export type InstallRequest = z.infer<typeof installRequestSchema>;

const abandonRequestSchema = z.strictObject({ type: z.literal('abandon'), ceremony: count });

/** Fills a height and changes nothing. */
const closeRequestSchema = z.strictObject({ type: z.literal('close'), height: count });

/** Vouches for the state that the entries before it add up to. */
const snapshotRequestSchema = z.strictObject({ type: z.literal('snapshot'), stateHash: hex32 });

/** What clients may ask for. The members themselves ask for the rest. */
export const clientRequestSchema = z.discriminatedUnion('type', [
  epochRequestSchema,
  changeRequestSchema,
]);
export type ClientRequest = z.infer<typeof clientRequestSchema>;

export const requestSchema = z.discriminatedUnion('type', [
  epochRequestSchema,
  changeRequestSchema,
  installRequestSchema,
  abandonRequestSchema,
  closeRequestSchema,
  witnessing.checkpointRequestSchema,
  snapshotRequestSchema,
]);
export type Request = z.infer<typeof requestSchema>;
