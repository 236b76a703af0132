// Replaces a damaged store by one with the entries that can still be proved. Peers supply the rest.
import { readdir, readlink, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { QuorateError } from '@quorate/core';
import { exists } from '@quorate/host/files';
import { listFiles, salvage, storeFailed, whileLocked } from '@quorate/host/level';
import { codeOf, hostLimits } from '@quorate/host/system';
import { field, freshVoting, unknownHeight } from '@quorate/protocol';
import { z } from 'zod';
import { ofAnotherQuorum, unusableStore } from './damage.js';
import {
  checkHeader,
  headerOf,
  headerSchema,
  ownerOf,
  parseValue,
  putsOfState,
  type StorePlace,
  writePuts,
} from './database.js';
import { Recovery } from './recover.js';
import { findVoteCopy, forgetOpening } from './state.js';
import { createDatabase } from './store.js';
import { markSchema } from './vote-file.js';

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
  if (await exists(ledgerPath)) return;
  const linked = await readlink(ledgerPath).catch(() => basename(ledgerPath));
  const path = resolve(dirname(ledgerPath), linked);
  if (await exists(`${path}.new`)) await rename(`${path}.new`, path);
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

/** Returns how many writes the damaged store is seen to have had. */
async function salvageInto(recovery: Recovery, from: string, place: StorePlace): Promise<number> {
  let writes = 0;
  for await (const puts of salvage(from)) {
    const values = new Map(puts);
    const header = parseValue(values.get('format'), headerSchema);
    if (header) checkHeader(place, header);
    const ledger = parseValue(values.get('ledger'), z.object({ quorum: field.hex32 }));
    if (ledger && ledger.quorum !== place.lineage.quorum) throw ofAnotherQuorum(place.ledgerPath);
    const mark = parseValue(values.get('mark'), markSchema);
    if (mark?.owner === ownerOf(place)) writes = Math.max(writes, mark.writes);

    recovery.lookForSnapshot(puts);
  }
  for await (const puts of salvage(from)) await recovery.setAside(puts);
  return writes;
}

/** At every moment, what it has written is a store that is safe to start from. */
async function fill(
  from: string,
  to: string,
  place: StorePlace,
  signal: AbortSignal,
): Promise<Omit<Rebuilt, 'damagedCopy'>> {
  const { copy, isCurrent } = await findVoteCopy(place);
  const earlier = { mark: copy?.mark, voting: freshVoting(unknownHeight) };
  const database = await createDatabase(to, place, earlier);
  try {
    const recovery = new Recovery(database, place, signal);
    const writes = await salvageInto(recovery, from, place);
    const ledger = await recovery.finish();
    const voting = copy && isCurrent && writes <= copy.mark.writes ? copy.voting : undefined;
    const format = headerOf(place, ledger, voting);
    if (voting) await writePuts(database, putsOfState({ format, voting }));
    return {
      height: ledger.height,
      hasVotes: voting !== undefined && voting.height !== unknownHeight,
    };
  } finally {
    await database.close();
  }
}

async function rebuildAt(path: string, place: StorePlace, signal: AbortSignal): Promise<Rebuilt> {
  const rebuilt = `${path}.new`;
  const damagedCopy = `${path}.damaged-${new Date().toISOString().replace(/\D/g, '')}`;
  const discard = (): Promise<void> => rm(rebuilt, { recursive: true, force: true });
  let outcome: Omit<Rebuilt, 'damagedCopy'>;
  await discard();
  try {
    outcome = await fill(path, rebuilt, place, signal);
    await forgetOpening(place);
    await rename(path, damagedCopy);
  } catch (error) {
    await discard();
    throw error;
  }
  await rename(rebuilt, path);
  return { ...outcome, damagedCopy };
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
    if (codeOf(error) === 'EBUSY') {
      throw unusableStore(place.ledgerPath, `${flaw}, and as a mount point it cannot be rebuilt`);
    }
    throw storeFailed(`rebuild the damaged ledger (${flaw})`, place.ledgerPath, error);
  }
}
