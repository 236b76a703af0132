// Replaces a damaged store by one with the entries that can still be proved. Peers supply the rest.
import { readdir, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { QuorateError } from '@quorate/core';
import {
  applyDecision,
  type Decision,
  decisionSchema,
  freshVoting,
  type Ledger,
  ledgerAtGenesis,
  unknownHeight,
} from '@quorate/protocol';
import { exists } from '../folder/files.js';
import { verifyNatively } from '../keys.js';
import { listFiles, storeFailed } from '../level/files.js';
import { whileLocked } from '../level/open.js';
import { salvage } from '../level/salvage.js';
import { hostLimits } from '../limits.js';
import { unusableStore } from './damage.js';
import {
  checkHeader,
  type Database,
  decisionKey,
  headerSchema,
  parseRecord,
  putsOf,
  putsOfState,
  type StorePlace,
  writeRecords,
} from './records.js';
import { createDatabase, findVoteCopy } from './store.js';

const decisionsPerWrite = 250;

export interface Rebuilt {
  height: number;
  hasVotes: boolean;
  /** Where the damaged files are kept. */
  damagedCopy: string;
}

/** Beside the store itself, if `ledger` is a link to another disk. */
export async function damagedCopiesOf(ledgerPath: string): Promise<string[]> {
  const path = await realpath(ledgerPath);
  const names = await readdir(dirname(path));
  return names
    .filter((name) => name.startsWith(`${basename(path)}.damaged-`))
    .map((name) => join(dirname(path), name));
}

/** A crash may have come between the two renames that end a rebuild. */
export async function finishRebuild(ledgerPath: string): Promise<void> {
  const rebuilt = `${ledgerPath}.new`;
  if (!(await exists(ledgerPath)) && (await exists(rebuilt))) await rename(rebuilt, ledgerPath);
}

async function checkIsWorthRebuilding(path: string, flaw: string): Promise<void> {
  if (Object.values(await listFiles(path)).every((files) => files.length === 0)) {
    throw unusableStore(path, 'it is empty, as if its disk were not mounted');
  }
  const copies = await damagedCopiesOf(path);
  if (copies.length < hostLimits.damagedCopiesMax) return;
  throw new QuorateError(
    'folder-damaged',
    `The ledger ${path} is damaged again: ${flaw}. Check the disk, remove ${copies.join(', ')}, and start the node.`,
  );
}

async function copyDecisions(from: string, to: Database, place: StorePlace): Promise<void> {
  for await (const puts of salvage(from)) {
    const header = parseRecord(new Map(puts).get('format'), headerSchema);
    if (header) checkHeader(place, header);
    const decisions = puts.filter(([key]) => key.startsWith('decision/'));
    if (decisions.length > 0) await writeRecords(to, decisions);
  }
}

function nextProved(
  database: Database,
  ledger: Ledger,
): { decision: Decision; ledger: Ledger } | undefined {
  const decision = parseRecord(database.getSync(decisionKey(ledger.height + 1)), decisionSchema);
  try {
    return decision && { decision, ledger: applyDecision(ledger, decision, verifyNatively) };
  } catch (error) {
    if (error instanceof QuorateError) return undefined;
    throw error;
  }
}

/** Checks the copied decisions as if a peer had sent them, and keeps those before the first gap. */
async function replay(database: Database, genesis: Ledger, signal: AbortSignal): Promise<number> {
  let ledger = genesis;
  let decisions: Decision[] = [];
  const write = (): Promise<void> =>
    writeRecords(database, [...decisions.flatMap(putsOf), ...putsOfState({ ledger })]);
  for (let next = nextProved(database, ledger); next; next = nextProved(database, ledger)) {
    ledger = next.ledger;
    if (decisions.push(next.decision) < decisionsPerWrite) continue;
    await write();
    decisions = [];
    signal.throwIfAborted();
  }
  await write();
  await database.clear({ gt: decisionKey(ledger.height), lte: decisionKey(unknownHeight) });
  return ledger.height;
}

async function rebuildAt(path: string, place: StorePlace, signal: AbortSignal): Promise<Rebuilt> {
  const { copy, isCurrent } = await findVoteCopy(place);
  const voting = copy && isCurrent ? copy.voting : freshVoting(unknownHeight);
  const rebuilt = `${path}.new`;
  const discard = (): Promise<void> => rm(rebuilt, { recursive: true, force: true });
  await discard();
  let height: number;
  try {
    const database = await createDatabase(rebuilt, place, { mark: copy?.mark, voting });
    try {
      await copyDecisions(path, database, place);
      height = await replay(database, ledgerAtGenesis(place.lineage.genesis), signal);
    } finally {
      await database.close();
    }
  } catch (error) {
    await discard();
    throw error;
  }
  const damagedCopy = `${path}.damaged-${new Date().toISOString().replace(/\D/g, '')}`;
  await rename(path, damagedCopy);
  await rename(rebuilt, path);
  return { height, hasVotes: voting.height !== unknownHeight, damagedCopy };
}

/** It deletes nothing. Until its last two renames, a crash leaves the damaged store in place. */
export async function rebuildStore(
  place: StorePlace,
  flaw: string,
  signal: AbortSignal,
): Promise<Rebuilt> {
  try {
    const path = await realpath(place.ledgerPath);
    return await whileLocked(path, async () => {
      await checkIsWorthRebuilding(path, flaw);
      return rebuildAt(path, place, signal);
    });
  } catch (error) {
    if (error instanceof QuorateError || error === signal.reason) throw error;
    throw storeFailed(`rebuild the damaged ledger (${flaw})`, place.ledgerPath, error);
  }
}
