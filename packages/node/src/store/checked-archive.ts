import { stillFetching } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { storeFailed } from '@quorate/host/level';
import { reasonOf } from '@quorate/host/system';
import {
  type Archive,
  type Decision,
  decisionSchema,
  indexKeysOf,
  isFiled,
  type Ledger,
} from '@quorate/protocol';
import { StoreDamage } from './damage.js';
import {
  type Database,
  decisionKey,
  keyAt,
  type Put,
  parseValue,
  type StorePlace,
  sumOf,
} from './database.js';

const unwrittenSumsMax = 4096;

export interface Holes {
  /** Every entry from this height on is held. Below it, passing ones may be gone. */
  readonly unbrokenFrom: number;
  /** Whether lasting ones have yet to be fetched. */
  readonly isFetching: boolean;
}

interface Held {
  ledger: Ledger;
  past: Holes;
}

/**
 * Reads decisions, and vouches for each (rule 10). A disk can spoil a file while the node runs, and
 * LevelDB would serve that, or copy it to a new file under a fresh checksum.
 */
export class CheckedArchive implements Archive {
  /** Told before the damage is thrown, since a reader's request may be all that sees the error. */
  onDamage: (damage: StoreDamage) => void = () => undefined;
  /** For decisions that had none, and whose signatures were checked instead. */
  readonly unwrittenSums = new Map<Put[0], Put[1]>();
  readonly #database: Database;
  readonly #place: StorePlace;
  readonly #held: () => Held;

  constructor(database: Database, place: StorePlace, held: () => Held) {
    this.#database = database;
    this.#place = place;
    this.#held = held;
  }

  get isFetching(): boolean {
    return this.#held().past.isFetching;
  }

  decisionAt(height: number): Decision | undefined {
    if (height < 1 || height > this.#held().ledger.height) return undefined;
    const text = this.read(decisionKey(height));
    if (text === undefined && height < this.#held().past.unbrokenFrom) return undefined;
    if (text === undefined) throw this.damage(`entry ${height} is missing`);
    const [sumKey, sum] = [keyAt('sum', height), sumOf(height, text)];
    if ((this.unwrittenSums.get(sumKey) ?? this.read(sumKey)) === sum) return JSON.parse(text);

    const decision = parseValue(text, decisionSchema);
    if (decision?.entry.height !== height || !this.#isSigned(decision)) {
      throw this.damage(`entry ${height} is altered`);
    }
    if (this.unwrittenSums.size < unwrittenSumsMax) this.unwrittenSums.set(sumKey, sum);
    return decision;
  }

  decisionFor(indexKey: string): Decision | undefined {
    const height = Number(this.read(`index/${indexKey}`));
    const decision = Number.isInteger(height) ? this.decisionAt(height) : undefined;
    if (decision && indexKeysOf(decision.entry).includes(indexKey)) return decision;
    if (!decision && !isFiled(indexKey, this.#held().ledger, this.#place.lineage.genesis)) {
      return undefined;
    }
    if (Number.isNaN(height) && this.isFetching) throw stillFetching();
    throw this.damage(`its value "index/${indexKey}" is missing or wrong`);
  }

  /** Reads one entry in every way that it can be asked for. */
  check(height: number): void {
    const decision = this.decisionAt(height);
    for (const indexKey of decision ? indexKeysOf(decision.entry) : []) {
      if (this.read(`index/${indexKey}`) === `${height}`) continue;
      throw this.damage(`its value "index/${indexKey}" is missing or wrong`);
    }
  }

  #isSigned(decision: Decision): boolean {
    try {
      this.#place.lineage.check(decision);
      return true;
    } catch (error) {
      if (error instanceof QuorateError) return false;
      throw error;
    }
  }

  read(key: string): string | undefined {
    try {
      return this.#database.getSync(key);
    } catch (error) {
      throw this.failureOf(error);
    }
  }

  /** For what LevelDB threw at a read. */
  failureOf(error: unknown): QuorateError {
    const reason = reasonOf(error);
    if (/^Corruption|Input\/output error|No such file/.test(reason)) return this.damage(reason);
    return storeFailed('read', this.#place.ledgerPath, error);
  }

  damage(flaw: string): StoreDamage {
    const damage = new StoreDamage(this.#place.ledgerPath, flaw);
    this.onDamage(damage);
    return damage;
  }
}
