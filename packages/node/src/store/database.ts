// The keys of a node's store. Releases that know no `mark` or `sum/` pass over them.
import { attempt, type Hex, QuorateError } from '@quorate/core';
import { sha256Of } from '@quorate/host/identity';
import { openLevel } from '@quorate/host/level';
import {
  type Decision,
  indexKeysOf,
  type Ledger,
  type Lineage,
  newestVersion,
  type Voting,
  versionNeededByStore,
} from '@quorate/protocol';
import type { Level } from 'level';
import { z } from 'zod';
import { StoreDamage, unusableStore } from './damage.js';

export const headerSchema = z.object({ version: z.int(), owner: z.string().optional() });

export type Database = Level<string, string>;
export type Put = [key: string, value: string];

/** Whose store it is, and where. */
export interface StorePlace {
  ledgerPath: string;
  votesPath: string;
  ownKey: Hex;
  /** Is extended with the rosters that the store holds. */
  lineage: Lineage;
}

export function ownerOf({ ownKey, lineage }: StorePlace): string {
  return `${ownKey} ${lineage.quorum}`;
}

export function openDatabase(path: string, createIfMissing: boolean): Promise<Database> {
  return openLevel<string>(path, { createIfMissing }, (flaw) => new StoreDamage(path, flaw));
}

export function headerOf(
  { ownKey }: StorePlace,
  ledger: Ledger,
  voting: Voting | undefined,
): z.infer<typeof headerSchema> {
  return { version: versionNeededByStore(ledger, voting), owner: ownKey };
}

export function checkHeader(
  { ledgerPath, ownKey }: StorePlace,
  { version, owner }: z.infer<typeof headerSchema>,
): void {
  if (version < 1 || version > newestVersion) {
    throw new QuorateError(
      'version-unsupported',
      `The ledger ${ledgerPath} has format version ${version}, and this Quorate reads up to version ${newestVersion}. Upgrade Quorate.`,
    );
  }
  if (owner !== ownKey) throw unusableStore(ledgerPath, "it is another node's");
}

/** Padded, so that the keys of one kind sort by height. */
export function keyAt(kind: string, height: number): string {
  return `${kind}/${String(height).padStart(16, '0')}`;
}

export function decisionKey(height: number): string {
  return keyAt('decision', height);
}

/** Shows that a text is as it was when it was written, and that it belongs where it is. */
export function sumOf(place: number | string, text: string): string {
  return sha256Of(`${place} ${text}`).slice(0, 16);
}

export function summed(key: string, text: string): Put[] {
  return [
    [key, text],
    [`sum/${key}`, sumOf(key, text)],
  ];
}

/** Its checksum stands for the check of its signatures. */
export function putsOf(decision: Decision): Put[] {
  const { height } = decision.entry;
  const text = JSON.stringify(decision);
  const indexes = indexKeysOf(decision.entry).map((key): Put => [`index/${key}`, `${height}`]);
  return [[decisionKey(height), text], [keyAt('sum', height), sumOf(height, text)], ...indexes];
}

/** Undefined for a value that is missing or malformed. */
export function parseValue<T>(text: string | undefined, schema: z.ZodType<T>): T | undefined {
  return attempt(() => schema.parse(JSON.parse(text ?? '')));
}

export function putsOfState(state: Record<string, object | undefined>): Put[] {
  return Object.entries(state).flatMap(([key, value]): Put[] =>
    value ? [[key, JSON.stringify(value)]] : [],
  );
}

/** Atomic, and on disk when it resolves. */
export async function writePuts(
  database: Database,
  puts: Put[],
  deletions: string[] = [],
): Promise<void> {
  const batch = database.batch();
  for (const [key, value] of puts) batch.put(key, value);
  for (const key of deletions) batch.del(key);
  await batch.write({ sync: true });
}
