import { invariant } from '@quorate/core';
import { storeFailed } from '@quorate/host/level';
import { type Ledger, linksOf, type Output } from '@quorate/protocol';
import { CheckedArchive } from './checked-archive.js';
import { type Database, type Put, putsOf, type StorePlace, writePuts } from './database.js';
import { putsOfTrail, StoredPast } from './past.js';
import { StateRows } from './state-rows.js';

export type NewEntries = Pick<Output, 'decisions' | 'ledger' | 'snapshot'>;

/** All that a store holds beside the votes: the decisions, their state and the latest snapshot. */
export class Entries {
  ledger: Ledger;
  readonly archive: CheckedArchive;
  readonly past: StoredPast;
  readonly #database: Database;
  readonly #place: StorePlace;
  readonly #rows = new StateRows();

  /** @throws StoreDamage. */
  constructor(database: Database, place: StorePlace) {
    this.#database = database;
    this.#place = place;
    this.ledger = this.#rows.read(database, place.ledgerPath);
    this.archive = new CheckedArchive(database, place, () => this);
    this.past = new StoredPast(database, place, this.archive, this.ledger);
  }

  /** One atomic write, with `more` in it. */
  async write({ decisions, ledger, snapshot }: NewEntries, more: Put[]): Promise<void> {
    const { height } = this.ledger;
    const [first] = decisions;
    const isJump = first !== undefined && first.entry.height !== height + 1;
    invariant(!isJump || snapshot?.decision === first, 'only a snapshot is stored after a gap');
    const start = isJump && snapshot ? snapshot.state : this.ledger;
    const puts = [
      ...decisions.flatMap(putsOf),
      ...linksOf(start, decisions).flatMap(putsOfTrail),
      ...(ledger ? this.#rows.putsOf(ledger) : []),
      ...more,
    ];
    const write = (ofPast: Put[]): Promise<void> =>
      writePuts(this.#database, [...puts, ...ofPast]).catch((error: unknown) => {
        throw storeFailed('write to', this.#place.ledgerPath, error);
      });
    await (snapshot ? this.past.keep(snapshot, isJump ? height : undefined, write) : write([]));
    this.ledger = ledger ?? this.ledger;
  }
}
