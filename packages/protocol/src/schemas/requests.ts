import { schemes } from '@quorate/core/custody';
import { parseUrl } from '@quorate/core/url';
import { z } from 'zod';
import { limits } from '../limits.js';
import {
  count,
  hex32,
  memberName,
  namespaceName,
  perMember,
  plainText,
  signature,
  token,
} from './primitives.js';
import { addressSchema, adminsSchema, cardSchema, rosterSchema } from './roster.js';

export const recordSchema = z.string().regex(/^(?:[0-9a-f]{2}){1,512}$/, 'expected hex');

const akdLogSchema = z.strictObject({
  kind: z.literal('akd'),
  configuration: z.discriminatedUnion('name', [
    z.strictObject({ name: z.literal('whatsapp_v1') }),
    z.strictObject({ name: z.literal('experimental'), domainLabel: plainText(256) }),
  ]),
});

export const logSchema = z.discriminatedUnion('kind', [
  akdLogSchema,
  z.strictObject({ kind: z.literal('coniks'), signingKey: hex32, firstRecord: recordSchema }),
]);

export const rootSchema = z.strictObject({ epoch: count, digest: hex32 });
export const sourceSchema = plainText(2048).refine(
  (text) => /^(https?|file|tcp|unix):\/\//.test(text) && parseUrl(text) !== undefined,
  'expected an http, https, file, tcp or unix URL',
);
export const signedBy = z.strictObject({ member: memberName, signature });

export const epochRequestSchema = z.strictObject({
  type: z.literal('epoch'),
  namespace: namespaceName,
  epoch: count,
  previous: hex32,
  current: hex32,
  /** The publisher's word for this step and proof. Without it, voters ask the pinned source. */
  publication: z.strictObject({ proofHash: hex32, proofBytes: count, signature }).nullable(),
  /** The log's own word, where it signs its steps. It takes the place of both. */
  record: recordSchema.optional(),
});
export type EpochRequest = z.infer<typeof epochRequestSchema>;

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

export const changeSchema = z.strictObject({
  quorum: hex32,
  generation: count,
  expiresAt: count.max(8.64e15),
  nonce: token,
  action: z.discriminatedUnion('type', [
    namespaceAddSchema,
    namespaceUpdateSchema,
    rosterChangeSchema,
  ]),
});
export type Change = z.infer<typeof changeSchema>;

export const changeRequestSchema = z.strictObject({
  type: z.literal('change'),
  change: changeSchema,
  approvals: z.array(z.strictObject({ key: hex32, signature })).max(limits.adminsMax),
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
]);
export type Request = z.infer<typeof requestSchema>;
