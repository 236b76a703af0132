// What a store holds of the time before its latest snapshot, and where that has holes.
import type { Past } from '@quorate/client/documents';
import { invariant, unlessRefused } from '@quorate/core';
import { compactRange, storeFailed } from '@quorate/host/level';
import {
  field,
  isFarAhead,
  isPassing,
  type Ledger,
  type Link,
  type Snapshot,
  stepBack,
  type Trail,
  trailBefore,
  trailOf,
  trailSchema,
} from '@quorate/protocol';
import { z } from 'zod';
import type { CheckedArchive, Holes } from './checked-archive.js';
import { StoreDamage } from './damage.js';
import {
  type Database,
  decisionKey,
  keyAt,
  type Put,
  parseValue,
  putsOf,
  type StorePlace,
  summed,
  writePuts,
} from './database.js';

const entriesPerWrite = 250;
/** A compaction rewrites some megabytes, so it waits for this many drops and this part of the rest. */
const compactAfter = { entries: 500, part: 0.01 };

const holesSchema = z.strictObject({
  unbrokenFrom: field.count,
  /** No passing entry is left at this height or below it. */
  droppedTo: field.count,
  /** The lasting entries from the trail down to just above the floor have yet to be fetched. */
  missing: z.strictObject({ trail: trailSchema, floor: field.count }).optional(),
});
type StoredHoles = z.infer<typeof holesSchema>;

export function putsOfTrail({ decision, before }: Link): Put[] {
  return before ? [[keyAt('trail', decision.entry.height), JSON.stringify(before)]] : [];
}

function missingBelow(trail: Trail, floor: number): Pick<StoredHoles, 'missing'> {
  return { missing: trail.height > floor ? { trail, floor } : undefined };
}

export class StoredPast implements Past, Holes {
  snapshot: Uint8Array | undefined;
  readonly #database: Database;
  readonly #place: StorePlace;
  readonly #archive: CheckedArchive;
  #holes: StoredHoles;
  #compactedTo: number;
  #changes: Promise<unknown> = Promise.resolve();

  /** @throws StoreDamage. */
  constructor(database: Database, place: StorePlace, archive: CheckedArchive, ledger: Ledger) {
    this.#database = database;
    this.#place = place;
    this.#archive = archive;
    const hasSnapshot = ledger.snapshotHeight !== undefined;
    this.snapshot = hasSnapshot ? Buffer.from(this.#readSummed('snapshot')) : undefined;
    const holes = hasSnapshot ? parseValue(this.#readSummed('holes'), holesSchema) : undefined;
    this.#holes = holes ?? { unbrokenFrom: 1, droppedTo: 0 };
    this.#compactedTo = this.#holes.droppedTo;
  }

  get unbrokenFrom(): number {
    return this.#holes.unbrokenFrom;
  }

  get missing(): StoredHoles['missing'] {
    return this.#holes.missing;
  }

  get isFetching(): boolean {
    return this.missing !== undefined;
  }

  isAwaited(height: number): boolean {
    const { missing } = this;
    return missing !== undefined && height > missing.floor && height <= missing.trail.height;
  }

  linkAt(height: number): Link | undefined {
    return this.isAwaited(height) ? undefined : this.#storedLinkAt(height);
  }

  /** The next of the awaited entries, if they were stored before a further jump. */
  heldLinks(): Link[] {
    const links: Link[] = [];
    let trail = this.missing?.trail;
    while (trail && this.isAwaited(trail.height) && links.length < entriesPerWrite) {
      const [at, link]: [Trail, Link | undefined] = [trail, this.#storedLinkAt(trail.height)];
      trail = link && unlessRefused(() => stepBack(at, link));
      if (link && trail) links.push(link);
    }
    return links;
  }

  #storedLinkAt(height: number): Link | undefined {
    const decision = this.#archive.decisionAt(height);
    if (!decision || isPassing(decision.entry)) return undefined;
    const before = parseValue(this.#archive.read(keyAt('trail', height)), trailSchema);
    return { decision, ...(before && { before }) };
  }

  /** One step of a walk back through all that is held. Undefined at its end. */
  check(trail: Trail): Trail | undefined {
    if (trail.height === 0 || this.isAwaited(trail.height)) return undefined;
    this.#archive.check(trail.height);
    const link = this.linkAt(trail.height);
    const before = link && unlessRefused(() => stepBack(trail, link));
    if (before) return before;
    throw this.#archive.damage(`entry ${trail.height} or its trail is missing or altered`);
  }

  /** Has `write` store a new snapshot together with its entry. `skipsFrom` is set for a jump to it. */
  keep(
    snapshot: Snapshot,
    skipsFrom: number | undefined,
    write: (puts: Put[]) => Promise<void>,
  ): Promise<void> {
    return this.#inTurn(async () => {
      const { height } = snapshot.decision.entry;
      const text = JSON.stringify(snapshot);
      const puts = summed('snapshot', text);
      if (skipsFrom !== undefined) {
        const missing = missingBelow(trailOf(snapshot.state), this.missing?.floor ?? skipsFrom);
        this.#holes = { ...this.#holes, unbrokenFrom: height, ...missing };
        // The rosters are needed at once, to check the rest by.
        const skipped = this.#place.lineage.installs.filter(
          ({ entry }) => entry.height > skipsFrom && entry.height < height,
        );
        puts.push(...skipped.flatMap(putsOf));
      }
      await write([...puts, ...summed('holes', JSON.stringify(this.#holes))]);
      this.snapshot = Buffer.from(text);
    });
  }

  /** Takes checked links, newest first. They are ignored if a later jump has moved the trail. */
  fill(links: Link[]): Promise<void> {
    return this.#inTurn(async () => {
      const { missing } = this;
      const [first, last] = [links.at(0), links.at(-1)];
      if (!missing || !last || first?.decision.entry.height !== missing.trail.height) return;
      const holes = { ...this.#holes, ...missingBelow(trailBefore(last), missing.floor) };
      const puts = links.flatMap((link) => [...putsOf(link.decision), ...putsOfTrail(link)]);
      await this.#write(holes, puts, []);
      this.#holes = holes;
    });
  }

  /** Drops some passing entries that lie below `height` and are that old. True if there may be more. */
  drop(height: number, ageMs: number): Promise<boolean> {
    return this.#inTurn(async () => {
      const range = { gt: decisionKey(this.#holes.droppedTo), lt: decisionKey(height) };
      const keys = await this.#database
        .keys({ ...range, limit: entriesPerWrite })
        .all()
        .catch((error: unknown) => {
          throw this.#archive.failureOf(error);
        });
      const holes = { ...this.#holes };
      const dropped: string[] = [];
      for (const key of keys) {
        const entry = this.#archive.decisionAt(Number(key.split('/')[1]))?.entry;
        if (!entry) throw this.#archive.damage(`its key "${key}" is stray`);
        const leadMs = entry.timestamp - Date.now();
        // One that wrong clocks dated far ahead must not hold up all after it.
        if (-leadMs < ageMs && !isFarAhead(leadMs)) break;
        holes.droppedTo = entry.height;
        if (!isPassing(entry)) continue;
        holes.unbrokenFrom = Math.max(holes.unbrokenFrom, entry.height + 1);
        dropped.push(key, keyAt('sum', entry.height));
      }
      if (holes.droppedTo === this.#holes.droppedTo) return false;
      // First, since a reader must not take a hole for damage.
      this.#holes = holes;
      await this.#write(holes, [], dropped);
      return decisionKey(holes.droppedTo) === keys[entriesPerWrite - 1];
    });
  }

  /**
   * Gives back the space of dropped entries, once there are enough. Left alone, LevelDB keeps them
   * until a whole level has filled up. It takes no turn, since a snapshot must not wait for it.
   */
  async compact(height: number): Promise<void> {
    const { droppedTo } = this.#holes;
    const enough = Math.max(compactAfter.entries, compactAfter.part * (height - droppedTo));
    if (droppedTo - this.#compactedTo < enough || this.#database.status !== 'open') return;
    this.#compactedTo = droppedTo;
    // From the start, for what an earlier process left. What is compacted already costs nothing.
    await compactRange(this.#database, decisionKey(0), decisionKey(droppedTo));
  }

  /** Resolves when no change is under way. */
  async settle(): Promise<void> {
    await this.#changes;
  }

  /** A jump, a fill and a drop each rewrite the record of the holes. */
  #inTurn<T>(change: () => Promise<T>): Promise<T> {
    const changed = this.#changes.then(change);
    this.#changes = changed.catch(() => undefined);
    return changed;
  }

  async #write(holes: StoredHoles, puts: Put[], deletions: string[]): Promise<void> {
    invariant(this.snapshot, 'a store has holes only below a snapshot');
    const all = [...puts, ...summed('holes', JSON.stringify(holes))];
    await writePuts(this.#database, all, deletions).catch((error: unknown) => {
      throw storeFailed('write to', this.#place.ledgerPath, error);
    });
  }

  #readSummed(key: string): string {
    const text = this.#archive.read(key) ?? '';
    if (summed(key, text).every(([name, value]) => this.#archive.read(name) === value)) return text;
    throw new StoreDamage(this.#place.ledgerPath, `its "${key}" value is missing or altered`);
  }
}
