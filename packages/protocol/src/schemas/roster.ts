import { schemes } from '@quorate/core/custody';
import { parseUrl } from '@quorate/core/url';
import { z } from 'zod';
import { count, hex32, laterVersion, memberName, perMember, shortHex } from '../fields.js';
import { limits } from '../limits.js';

/** Exactly as `URL` prints an origin, so that one address has one spelling. */
function origin(protocols: string[]): z.ZodString {
  const isOrigin = (text: string): boolean => {
    const url = parseUrl(text);
    return url?.origin === text && protocols.includes(url.protocol);
  };
  return z.string().max(300).refine(isOrigin, `expected ${protocols[0]}//HOST:PORT`);
}

export const addressSchema = z.strictObject({
  name: memberName,
  url: origin(['wss:']),
  httpUrl: origin(['http:', 'https:']).nullable(),
});

export const cardSchema = addressSchema.extend({ identityKey: hex32 });
/** All that others need to know of a member. */
export type Card = z.infer<typeof cardSchema>;

export const sharedKeySchema = z.strictObject({
  publicKey: hex32,
  threshold: count,
  commitments: perMember(hex32),
  binding: perMember(shortHex),
});

export const adminsSchema = z.strictObject({
  keys: z.array(hex32).min(1).max(limits.adminsMax),
  /** How many of them must approve a change. */
  needed: z.int().min(1),
});

export const rosterSchema = z.strictObject({
  generation: count,
  members: perMember(cardSchema),
  admins: adminsSchema,
  scheme: z.enum(schemes),
  /** Null until the members have set up a key. */
  key: sharedKeySchema.nullable(),
  /** Members who were left out of the last dealing, and so hold no shard. */
  absent: perMember(memberName),
});
export type Roster = z.infer<typeof rosterSchema>;

export const genesisSchema = z.strictObject({
  createdAt: count,
  roster: rosterSchema,
  rules: laterVersion.optional(),
});
export type Genesis = z.infer<typeof genesisSchema>;
