// What a store holds beside its entries, read with the vote file at hand.
import { lastOpeningOf } from '@quorate/host/level';
import {
  freshVoting,
  type Ledger,
  unknownHeight,
  type Voting,
  votingSchema,
} from '@quorate/protocol';
import type { z } from 'zod';
import { ofAnotherQuorum, StoreDamage } from './damage.js';
import {
  checkHeader,
  type Database,
  headerSchema,
  ownerOf,
  parseValue,
  type StorePlace,
} from './database.js';
import { Entries } from './entries.js';
import { type Mark, markSchema, readVoteFile, type VoteCopy, VoteFile } from './vote-file.js';

export interface State {
  ledger: Ledger;
  voting: Voting;
  mark: Mark;
}

export interface FoundCopy {
  copy?: VoteCopy;
  /** No earlier release, which writes no copy, has opened the store since. */
  isCurrent: boolean;
  isDamaged: boolean;
}

export async function readOwnCopy(place: StorePlace): ReturnType<typeof readVoteFile> {
  const copy = await readVoteFile(place.votesPath);
  if (typeof copy === 'string' || copy.mark.owner === ownerOf(place)) return copy;
  if (copy.mark.owner.startsWith(place.ownKey)) throw ofAnotherQuorum(place.votesPath);
  return 'damaged';
}

export async function findVoteCopy(place: StorePlace): Promise<FoundCopy> {
  const copy = await readOwnCopy(place);
  if (typeof copy === 'string') return { isCurrent: false, isDamaged: copy === 'damaged' };
  const opening = await lastOpeningOf(place.ledgerPath);
  return { copy, isCurrent: opening !== undefined && opening === copy.opening, isDamaged: false };
}

/** LevelDB numbers a new store's openings afresh, so the copy could be taken for a current one. */
export async function forgetOpening(place: StorePlace): Promise<void> {
  const copy = await readOwnCopy(place);
  if (typeof copy === 'string') return;
  await VoteFile.replace(place.votesPath, { ...copy, opening: undefined });
}

function votingThatBinds({ ledger, voting, mark }: State, found: FoundCopy): Voting {
  const { copy, isCurrent, isDamaged } = found;
  // Without the copy, nothing shows that Level still has its last writes.
  if (isDamaged || (!copy && mark.writes > 0)) return freshVoting(unknownHeight);
  const inLevel = voting.height > ledger.height ? voting : freshVoting(ledger.height + 1);
  if (copy?.mark.writes !== mark.writes) return inLevel;
  // An earlier release overwrites votes that lie ahead of the ledger, and leaves the count alone.
  if (copy.votingHeight > inLevel.height) return copy.voting ?? freshVoting(unknownHeight);
  if (copy.votingHeight < inLevel.height || !copy.voting) return inLevel;
  if (isCurrent) return copy.voting;
  if (inLevel.promised) return inLevel;
  // That release may have led a ballot without voting in it.
  const { promised, lock, wish } = copy.voting;
  return { ...copy.voting, ...inLevel, promised, lock, wish: Math.max(wish, inLevel.wish) };
}

/** @throws StoreDamage if a value is wrong, or writes are missing. */
export function readState(
  database: Database,
  place: StorePlace,
  found: FoundCopy,
): State & { entries: Entries } {
  const { ledgerPath, lineage } = place;
  const read = <T>(key: string, schema: z.ZodType<T>, fallback?: T): T => {
    const text = database.getSync(key);
    const value = text === undefined ? fallback : parseValue(text, schema);
    if (value !== undefined) return value;
    throw new StoreDamage(ledgerPath, `its "${key}" value is missing or malformed`);
  };
  checkHeader(place, read('format', headerSchema));
  const entries = new Entries(database, place);
  const { ledger } = entries;
  if (ledger.quorum !== lineage.quorum) throw ofAnotherQuorum(ledgerPath);

  const voting = read('voting', votingSchema, freshVoting(ledger.height + 1));
  const mark = read('mark', markSchema, { owner: ownerOf(place), writes: 0, reached: 0 });
  if (mark.owner !== ownerOf(place)) {
    throw new StoreDamage(ledgerPath, "one of its files is another node's");
  }
  const { copy } = found;
  // An earlier release does not count its writes, and may have taken the ledger past those votes.
  if (copy && mark.writes < copy.mark.writes && ledger.height < copy.votingHeight) {
    throw new StoreDamage(ledgerPath, 'its latest writes are missing');
  }
  return { entries, ledger, mark, voting: votingThatBinds({ ledger, voting, mark }, found) };
}
