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

export function decisionKey(height: number): string {
  return `decision/${String(height).padStart(16, '0')}`;
}

/** Shows that a decision's text is as it was when its signatures were checked. */
export function sumOf(height: number, text: string): Put {
  const sum = sha256Of(`${height} ${text}`);
  return [`sum/${String(height).padStart(16, '0')}`, sum.slice(0, 16)];
}

export function putsOf(decision: Decision): Put[] {
  const { height } = decision.entry;
  const text = JSON.stringify(decision);
  const indexes = indexKeysOf(decision.entry).map((key): Put => [`index/${key}`, `${height}`]);
  return [[decisionKey(height), text], sumOf(height, text), ...indexes];
}

export const ledgerSumKey = 'sum/ledger';

export function ledgerSumOf(height: number, text: string): string {
  return `${height} ${sumOf(height, text)[1]}`;
}

export function putsOfLedger(ledger: Ledger): Put[] {
  const text = JSON.stringify(ledger);
  return [
    ['ledger', text],
    [ledgerSumKey, ledgerSumOf(ledger.height, text)],
  ];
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
export async function writePuts(database: Database, puts: Put[]): Promise<void> {
  const batch = database.batch();
  for (const [key, value] of puts) batch.put(key, value);
  await batch.write({ sync: true });
}
