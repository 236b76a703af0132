// Fills a new store with those of a damaged one's entries that can still be proved.
import { checkLink, checkSnapshotJson } from '@quorate/client/ledger';
import { attempt, unlessRefused } from '@quorate/core';
import { verifyNatively } from '@quorate/host/identity';
import {
  applyDecision,
  type Decision,
  decisionSchema,
  endsRun,
  type Ledger,
  type Link,
  type Restored,
  snapshotIn,
} from '@quorate/protocol';
import {
  type Database,
  decisionKey,
  headerOf,
  keyAt,
  type Put,
  parseValue,
  putsOfState,
  type StorePlace,
  writePuts,
} from './database.js';
import { Entries, type NewEntries } from './entries.js';

const decisionsPerWrite = 250;

/** What is salvaged waits under this prefix, where nothing takes it for checked. */
const unchecked = 'salvaged/';
const source = { name: 'The damaged ledger' };

type Proved = NewEntries & { ledger: Ledger };

export class Recovery {
  readonly #database: Database;
  readonly #place: StorePlace;
  readonly #signal: AbortSignal;
  readonly #entries: Entries;
  #latest: Restored | undefined;

  /** The database is a new store, at the genesis. */
  constructor(database: Database, place: StorePlace, signal: AbortSignal) {
    this.#database = database;
    this.#place = place;
    this.#signal = signal;
    this.#entries = new Entries(database, place);
  }

  /** Takes the values of one file, in any order. All files pass here before any is set aside. */
  lookForSnapshot(puts: Put[]): void {
    for (const [key, text] of puts) if (key === 'snapshot') this.#considerSnapshot(text);
  }

  async setAside(puts: Put[]): Promise<void> {
    const latestKey = decisionKey(this.#latest?.ledger.height ?? 0);
    // A witness may hold millions of checkpoints that its snapshot stands for.
    const isSpent = ([key, value]: Put): boolean =>
      key < latestKey && value.includes('"request":{"type":"checkpoint"');
    const needed = puts.filter((put) => /^(decision|trail)\//.test(put[0]) && !isSpent(put));
    const setAside = needed.map(([key, value]): Put => [unchecked + key, value]);
    if (setAside.length > 0) await writePuts(this.#database, setAside);
  }

  /** Checks all as if a peer had sent it, and keeps what can be reached without a gap. */
  async finish(): Promise<Ledger> {
    const latest = this.#latest;
    await this.#replay();
    if (latest && latest.ledger.height > this.#entries.ledger.height) {
      await this.#write({ decisions: [latest.snapshot.decision], ...latest });
      await this.#replay();
      await this.#walkBack();
    }
    await this.#database.clear({ gt: unchecked, lt: `${unchecked}~` });
    return this.#entries.ledger;
  }

  #considerSnapshot(text: string): void {
    const json = attempt(() => JSON.parse(text));
    if (!(json?.state?.height > (this.#latest?.ledger.height ?? 0))) return;
    const restored = unlessRefused(() => checkSnapshotJson(source, json, this.#place.lineage));
    this.#latest = restored ?? this.#latest;
  }

  #salvaged(key: string): string | undefined {
    return this.#database.getSync(unchecked + key);
  }

  async #write(proved: Proved): Promise<void> {
    const format = headerOf(this.#place, proved.ledger, undefined);
    await this.#entries.write(proved, putsOfState({ format }));
    this.#signal.throwIfAborted();
  }

  /** The next run, if all of it is there. With half of one, a member could vote with no other. */
  #nextRun(before: Ledger): Proved | undefined {
    const decisions: Decision[] = [];
    let ledger = before;
    for (;;) {
      const decision = parseValue(this.#salvaged(decisionKey(ledger.height + 1)), decisionSchema);
      const next = decision && unlessRefused(() => applyDecision(ledger, decision, verifyNatively));
      if (!decision || !next) return undefined;
      decisions.push(decision);
      const snapshot = snapshotIn(decision, ledger);
      ledger = next;
      if (endsRun(decision)) return { decisions, ledger, ...(snapshot && { snapshot }) };
    }
  }

  async #replay(): Promise<void> {
    let proved: Proved = { decisions: [], ledger: this.#entries.ledger };
    for (let run = this.#nextRun(proved.ledger); run; run = this.#nextRun(proved.ledger)) {
      proved = { ...proved, ...run, decisions: [...proved.decisions, ...run.decisions] };
      if (proved.decisions.length < decisionsPerWrite) continue;
      await this.#write(proved);
      proved = { decisions: [], ledger: proved.ledger };
    }
    await this.#write(proved);
  }

  async #walkBack(): Promise<void> {
    const { past } = this.#entries;
    const { missing } = past;
    const links: Link[] = [];
    for (let trail = missing?.trail; trail && trail.height > (missing?.floor ?? 0); ) {
      const at = trail;
      const [decision, before] = ['decision', 'trail'].map((kind) =>
        attempt(() => JSON.parse(this.#salvaged(keyAt(kind, at.height)) ?? '')),
      );
      const { lineage } = this.#place;
      const checked = unlessRefused(() => checkLink(source, at, { decision, before }, lineage));
      trail = checked?.trail;
      if (!checked || links.push(checked.link) < decisionsPerWrite) continue;
      await past.fill(links.splice(0));
      this.#signal.throwIfAborted();
    }
    await past.fill(links);
  }
}
