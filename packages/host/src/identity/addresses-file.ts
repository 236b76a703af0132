// Where members are to be found while the roster's addresses are wrong. Their keys stay pinned.
import { type Card, cardSchema, field } from '@quorate/protocol';
import { z } from 'zod';
import { exists } from '../files/writing.js';
import { type Format, readVersioned, writeVersioned } from '../formats/versioned-file.js';

const overrideSchema = z.strictObject({
  /** For people. It is the key that says which member is meant. */
  name: cardSchema.shape.name,
  identityKey: cardSchema.shape.identityKey,
  /** The override lapses once the roster gives that member another URL than this. */
  rosterUrl: cardSchema.shape.url,
  url: cardSchema.shape.url,
});
export type AddressOverride = z.infer<typeof overrideSchema>;

function hasDistinctKeys(overrides: AddressOverride[]): boolean {
  return new Set(overrides.map(({ identityKey }) => identityKey)).size === overrides.length;
}

const addressesFormat: Format<{ overrides: AddressOverride[] }> = {
  name: 'quorate-addresses',
  version: 1,
  title: 'address file',
  schema: z.strictObject({
    overrides: field.perMember(overrideSchema).refine(hasDistinctKeys, 'a member appears twice'),
  }),
};

/** Most folders have no such file. */
export async function readOverrides(path: string): Promise<AddressOverride[]> {
  return (await exists(path)) ? (await readVersioned(path, addressesFormat)).overrides : [];
}

export function writeOverrides(path: string, overrides: AddressOverride[]): Promise<void> {
  return writeVersioned(path, addressesFormat, { overrides });
}

export function appliesTo({ identityKey, rosterUrl }: AddressOverride, member: Card): boolean {
  return identityKey === member.identityKey && rosterUrl === member.url;
}

/** Those that have not lapsed. */
export function overridesInUse(
  overrides: AddressOverride[] | undefined,
  members: Card[],
): AddressOverride[] {
  return (overrides ?? []).filter((one) => members.some((member) => appliesTo(one, member)));
}
