import { errorCodes, QuorateError } from '@quorate/core';
import { utf8ToBytes } from '@quorate/core/bytes';
import { z } from 'zod';
import { limits } from './limits.js';

function hexOf(bytes: number): z.ZodString {
  const digits = bytes * 2;
  return z.string().regex(new RegExp(`^[0-9a-f]{${digits}}$`), `expected ${digits} hex digits`);
}

export const hex32 = hexOf(32);
export const signature = hexOf(64);
export const token = hexOf(16);
/** Shards, shares, parcels and the like, whose length depends on the scheme. */
export const shortHex = z.string().regex(/^(?:[0-9a-f]{2}){0,128}$/, 'expected hex');
export const count = z.int().nonnegative();
/** A version that is left out stands for 1, so that the first release can read the rest. */
export const laterVersion = z.int().min(2);

export const memberName = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,62}$/, 'a name has up to 63 letters, digits, ".", "_" or "-"');
export const namespaceName = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,127}$/, 'a name has up to 128 letters, digits, ".", "_" or "-"');

/** Text from a peer reaches logs and terminals, so it carries no control characters. */
export function plainText(lengthMax: number): z.ZodString {
  return z
    .string()
    .max(lengthMax)
    .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'expected text without control characters');
}

export function perMember<T extends z.ZodType>(item: T): z.ZodArray<T> {
  return z.array(item).max(limits.membersMax);
}

/** One for each entry of a run after its first. It is left out for a single entry. */
export function perFollowing<T extends z.ZodType>(item: T): z.ZodOptional<z.ZodArray<T>> {
  return z
    .array(item)
    .min(1)
    .max(limits.runEntriesMax - 1)
    .optional();
}

export const inlineProof = z.base64().max(Math.ceil(limits.inlineProofBytesMax / 3) * 4);

const refusalLengthMax = 8192;

export const refusalSchema = z.strictObject({
  code: z.enum(errorCodes),
  message: plainText(refusalLengthMax),
  culprits: perMember(memberName),
});
export type Refusal = z.infer<typeof refusalSchema>;

/** Turns a QuorateError into data for the wire. Anything else is a bug and is thrown again. */
export function refusalOf(error: unknown): Refusal {
  if (!(error instanceof QuorateError)) throw error;
  return {
    code: error.code,
    message: error.message.slice(0, refusalLengthMax).replace(/[\p{Cc}\p{Cs}]/gu, ' '),
    culprits: error.culprits.slice(0, limits.membersMax),
  };
}

export function errorOf({ code, message, culprits }: Refusal): QuorateError {
  return new QuorateError(code, message, culprits);
}

/** Names the first field at fault. It never quotes the value, which may be a secret. */
export function describeIssue(error: z.ZodError): string {
  const [issue] = error.issues;
  if (!issue) return 'invalid';
  const reason = issue.code === 'unrecognized_keys' ? 'unknown field' : issue.message;
  return issue.path.length > 0 ? `${issue.path.join('.')}: ${reason}` : reason;
}

/** What a value takes up in a message. */
export function jsonBytesOf(value: object): number {
  return utf8ToBytes(JSON.stringify(value)).length;
}
