// In which quorums a node may have voted, so that it never starts afresh in one of them unawares.
import type { Hex } from '@quorate/core';
import { exists } from '@quorate/host/files';
import { type Format, readVersioned, writeVersioned } from '@quorate/host/formats';
import { salvage } from '@quorate/host/level';
import { field, freshVoting, unknownHeight } from '@quorate/protocol';
import { z } from 'zod';
import { ownerOf, parseValue, type StorePlace } from '../store/database.js';
import { readVoteFile, VoteFile } from '../store/vote-file.js';
import { pathsIn } from './layout.js';

/** It lies outside `former/`, so that it outlives the removal of that, and goes into backups. */
const leftFormat: Format<{ quorums: Hex[] }> = {
  name: 'quorate-left',
  version: 1,
  title: 'list of quorums that were left',
  schema: z.strictObject({ quorums: z.array(field.hex32) }),
};

async function quorumsLeftBy(dir: string): Promise<Hex[]> {
  const path = pathsIn(dir).left;
  return (await exists(path)) ? (await readVersioned(path, leftFormat)).quorums : [];
}

export async function recordLeaving(dir: string, quorum: Hex): Promise<void> {
  const quorums = [...new Set([...(await quorumsLeftBy(dir)), quorum])];
  await writeVersioned(pathsIn(dir).left, leftFormat, { quorums });
}

/**
 * If the node had left that quorum and has no votes, the store that is next made there abstains, as
 * one does whose votes were damaged. Returns whether that is so.
 */
export async function markVotesIfLost(dir: string, place: StorePlace): Promise<boolean> {
  const hasVotes = (await exists(place.ledgerPath)) || (await exists(place.votesPath));
  if (hasVotes || !(await quorumsLeftBy(dir)).includes(place.lineage.quorum)) return false;
  await VoteFile.replace(place.votesPath, {
    mark: { owner: ownerOf(place), writes: 0, reached: 0 },
    voting: freshVoting(unknownHeight),
    votingHeight: unknownHeight,
  });
  return true;
}

/** The files are only read, since a node may be running, and opening a store could hide damage. */
export async function quorumOfLedger(dir: string): Promise<Hex | undefined> {
  const path = pathsIn(dir).ledger;
  if (!(await exists(path))) return undefined;
  for await (const puts of salvage(path)) {
    const ledger = parseValue(new Map(puts).get('ledger'), z.object({ quorum: field.hex32 }));
    if (ledger) return ledger.quorum;
  }
  return undefined;
}

/** Whatever `quorum.json` says. The vote file is the quicker to read, but release 0.1 has none. */
export async function quorumOfVotes(dir: string, ownKey: Hex): Promise<Hex | undefined> {
  const copy = await readVoteFile(pathsIn(dir).votes);
  const [voter, quorum] = typeof copy === 'string' ? [] : copy.mark.owner.split(' ');
  return (voter === ownKey && field.hex32.safeParse(quorum).data) || quorumOfLedger(dir);
}
