import { readlink, rename, rm } from 'node:fs/promises';
import { inspectStore, lastOpeningOf, storeFailed, whileLocked } from '@quorate/host/level';
import {
  type Decision,
  entryHashOf,
  freshVoting,
  generationIndexKey,
  type Ledger,
  ledgerAtGenesis,
  type Output,
  unknownHeight,
  type Voting,
} from '@quorate/protocol';
import type { CheckedArchive } from './checked-archive.js';
import { StoreDamage, unusableStore } from './damage.js';
import {
  type Database,
  headerOf,
  openDatabase,
  putsOfState,
  type StorePlace,
  writePuts,
} from './database.js';
import type { Entries, NewEntries } from './entries.js';
import type { StoredPast } from './past.js';
import { findVoteCopy, forgetOpening, readOwnCopy, readState, type State } from './state.js';
import { StateRows } from './state-rows.js';
import { type Mark, type VoteCopy, VoteFile } from './vote-file.js';

/** Sums wait for the next write, unless there are this many. */
const sumsPerWrite = 256;

/** Makes a store at the genesis. `earlier` is what is known of the one that it replaces. */
export async function createDatabase(
  path: string,
  place: StorePlace,
  earlier: { mark?: Mark | undefined; voting?: Voting | undefined },
): Promise<Database> {
  const database = await openDatabase(path, true);
  const ledger = ledgerAtGenesis(place.lineage.genesis);
  const { mark, voting } = earlier;
  const format = headerOf(place, ledger, voting);
  await writePuts(database, [
    ...new StateRows().putsOf(ledger),
    ...putsOfState({ format, mark, voting }),
  ]).catch(async (error: unknown) => {
    await database.close();
    throw storeFailed('write to', path, error);
  });
  return database;
}

/** The ledger and the member's votes, in Level. Every write is synced. */
export class Store {
  readonly archive: CheckedArchive;
  readonly past: StoredPast;
  /** Whether this opening found the vote file missing or damaged, and so must abstain. */
  hasLostVoteFile = false;
  readonly #database: Database;
  readonly #place: StorePlace;
  readonly #entries: Entries;
  #state: State;
  #voteFile: VoteFile | undefined;
  #opening: string | undefined;

  private constructor(
    database: Database,
    place: StorePlace,
    { entries, ...state }: State & { entries: Entries },
  ) {
    this.#database = database;
    this.#place = place;
    this.#state = state;
    this.#entries = entries;
    this.archive = entries.archive;
    this.past = entries.past;
  }

  /** If a vote file has outlived the store before this one, its votes still bind. */
  static async create(place: StorePlace): Promise<void> {
    const { ledgerPath, votesPath } = place;
    const target = await readlink(ledgerPath).catch(() => undefined);
    if (target !== undefined) {
      throw unusableStore(ledgerPath, `it is a link to ${target}, which is missing or not mounted`);
    }
    const copy = await readOwnCopy(place);
    if (copy === 'damaged') await rm(votesPath);
    await forgetOpening(place);
    // Under another name at first, since half a store would be taken for a damaged one.
    const unfinished = `${ledgerPath}.tmp`;
    await rm(unfinished, { recursive: true, force: true });
    const earlier = typeof copy === 'string' ? {} : copy;
    await (await createDatabase(unfinished, place, earlier)).close();
    await rename(unfinished, ledgerPath);
  }

  /**
   * Never starts afresh: a member that forgot its votes could vote twice.
   *
   * @throws StoreDamage for what `rebuildStore` can heal.
   */
  static async open(place: StorePlace): Promise<Store> {
    const store = await Store.#openOnce(place);
    if (store.#state.mark.writes > 0) return store;
    // The mark shows that there must be a vote file. Opening again moves it from the log to a table.
    await store.write({ decisions: [], voting: store.voting }).finally(() => store.close());
    return Store.#openOnce(place);
  }

  static async #openOnce(place: StorePlace): Promise<Store> {
    const { ledgerPath, votesPath } = place;
    const found = await findVoteCopy(place);
    const { copy, isCurrent } = found;
    const { flaw, cutLog } = await inspectStore(ledgerPath);
    if (flaw) throw new StoreDamage(ledgerPath, flaw);
    // With a current vote file, the count of writes tells a crash from a loss.
    if (cutLog && !isCurrent) {
      // The lock shows that no other process is in the middle of that write.
      throw await whileLocked(
        ledgerPath,
        async () => new StoreDamage(ledgerPath, `${cutLog} is cut short`),
      );
    }

    const database = await openDatabase(ledgerPath, false);
    try {
      const opening = await lastOpeningOf(ledgerPath);
      // This opening casts no vote, so the copy stays current even if the store proves damaged.
      if (copy && isCurrent) await VoteFile.replace(votesPath, { ...copy, opening });
      const store = new Store(database, place, readState(database, place, found));
      store.#checkAgainstEntries();
      store.hasLostVoteFile = !copy?.voting && store.voting.height === unknownHeight;
      store.#opening = opening;
      store.#voteFile = await VoteFile.create(votesPath, store.#copyOf(store.#state));
      return store;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** As it stands on disk. */
  get ledger(): Ledger {
    return this.#state.ledger;
  }

  get voting(): Voting {
    return this.#state.voting;
  }

  /** Whether entries that this node once held may still be missing. */
  get isIncomplete(): boolean {
    const { ledger, voting, mark } = this.#state;
    return ledger.height < mark.reached || voting.height === unknownHeight;
  }

  #copyOf({ mark, voting }: State): VoteCopy {
    return { mark, voting, votingHeight: voting.height, opening: this.#opening };
  }

  /** The quorum file may be older than the ledger, whose later rosters signed its later entries. */
  #checkAgainstEntries(): void {
    const { lineage, ledgerPath } = this.#place;
    const next = (): Decision | undefined =>
      this.archive.decisionFor(generationIndexKey(lineage.roster.generation + 1));
    for (let install = next(); install; install = next()) lineage.extend(install);
    const last = this.archive.decisionAt(this.ledger.height);
    if (!last || entryHashOf(last.entry) === this.ledger.head) return;
    throw new StoreDamage(ledgerPath, 'its "ledger" value does not match its last entry');
  }

  async write(output: NewEntries & Pick<Output, 'voting'>): Promise<void> {
    const { unwrittenSums } = this.archive;
    if (!output.ledger && !output.voting && unwrittenSums.size < sumsPerWrite) return;
    const { ledger = this.ledger, voting = this.voting } = output;
    const { owner, writes, reached } = this.#state.mark;
    const mark = { owner, writes: writes + 1, reached: Math.max(reached, ledger.height) };
    const puts = [
      ...unwrittenSums,
      ...putsOfState({ format: headerOf(this.#place, ledger, voting), mark, voting }),
    ];
    unwrittenSums.clear();
    await this.#entries.write(output, puts);
    const state = { ledger, voting, mark };
    await this.#voteFile?.write(this.#copyOf(state)).catch((error) => {
      throw storeFailed('write to', this.#place.votesPath, error);
    });
    this.#state = state;
  }

  /** On the operator's word, takes the ledger as it is for all that there ever was. */
  async resumeVoting(): Promise<boolean> {
    const { ledger, voting, mark } = this.#state;
    if (voting.height === ledger.height + 1) return false;
    this.#state = { ledger, voting, mark: { ...mark, reached: ledger.height } };
    await this.write({ decisions: [], voting: freshVoting(ledger.height + 1) });
    return true;
  }

  async close(): Promise<void> {
    await this.past.settle();
    await this.#voteFile?.close();
    await this.#database.close();
  }
}
