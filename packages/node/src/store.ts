import { type Hex, QuorateError } from '@quorate/core';
import {
  type Archive,
  type Decision,
  indexKeysOf,
  type Ledger,
  ledgerSchema,
  type Output,
  type Voting,
  votingSchema,
} from '@quorate/protocol';
import { Level } from 'level';
import { z } from 'zod';
import { codeOf, reasonOf } from './system-errors.js';

const formatVersion = 1;
const headerSchema = z.object({ version: z.int(), owner: z.string().optional() });

type Database = Level<string, unknown>;

function decisionKey(height: number): string {
  return `decision/${String(height).padStart(16, '0')}`;
}

function damaged(path: string, reason: string): QuorateError {
  return new QuorateError(
    'folder-damaged',
    `The ledger ${path} cannot be read: ${reason}. Restore it, or move it away and run "quorate repair".`,
  );
}

async function openDatabase(path: string, createIfMissing: boolean): Promise<Database> {
  const database: Database = new Level(path, { valueEncoding: 'json', createIfMissing });
  try {
    await database.open();
    return database;
  } catch (error) {
    if (codeOf((error as Error).cause) !== 'LEVEL_LOCKED') throw damaged(path, reasonOf(error));
    throw new QuorateError(
      'store-locked',
      `Another process has ${path} open. Stop that one first.`,
    );
  }
}

/** The ledger and the member's votes, in Level. Every write is synced. */
export class Store implements Archive {
  readonly #database: Database;
  readonly #path: string;

  private constructor(database: Database, path: string) {
    this.#database = database;
    this.#path = path;
  }

  static async create(path: string, owner: Hex, ledger: Ledger): Promise<void> {
    const database = await openDatabase(path, true);
    const batch = database.batch().put('format', { version: formatVersion, owner });
    await batch.put('ledger', ledger).write({ sync: true });
    await database.close();
  }

  /** Never starts afresh: a member that forgot its votes could vote twice. */
  static async open(
    path: string,
    owner: Hex,
  ): Promise<{ store: Store; ledger: Ledger; voting: Voting | undefined }> {
    const store = new Store(await openDatabase(path, false), path);
    try {
      store.#checkHeader(owner);
      const ledger = store.#parse('ledger', ledgerSchema);
      if (ledger.height > 0 && !store.decisionAt(ledger.height)) {
        throw damaged(path, `entry ${ledger.height} is missing`);
      }
      return { store, ledger, voting: store.#parse('voting', votingSchema.optional()) };
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  #checkHeader(owner: Hex): void {
    const header = this.#parse('format', headerSchema);
    if (header.version !== formatVersion) {
      throw new QuorateError(
        'version-unsupported',
        `The ledger ${this.#path} has format version ${header.version}, and this Quorate reads version ${formatVersion}. Upgrade Quorate.`,
      );
    }
    if (header.owner !== owner) throw damaged(this.#path, "it is another node's");
  }

  #read(key: string): unknown {
    try {
      return this.#database.getSync(key);
    } catch (error) {
      throw damaged(this.#path, reasonOf(error));
    }
  }

  #parse<T>(key: string, schema: z.ZodType<T>): T {
    const parsed = schema.safeParse(this.#read(key));
    if (parsed.success) return parsed.data;
    throw damaged(this.#path, `its "${key}" record is missing or malformed`);
  }

  decisionAt(height: number): Decision | undefined {
    return this.#read(decisionKey(height)) as Decision | undefined;
  }

  decisionFor(indexKey: string): Decision | undefined {
    const height = this.#read(`index/${indexKey}`);
    return typeof height === 'number' ? this.decisionAt(height) : undefined;
  }

  async write({
    decisions,
    ledger,
    voting,
  }: Pick<Output, 'decisions' | 'ledger' | 'voting'>): Promise<void> {
    if (!ledger && !voting) return;
    const batch = this.#database.batch();
    for (const decision of decisions) {
      const { height } = decision.entry;
      batch.put(decisionKey(height), decision);
      for (const key of indexKeysOf(decision.entry)) batch.put(`index/${key}`, height);
    }
    if (ledger) batch.put('ledger', ledger);
    if (voting) batch.put('voting', voting);
    try {
      await batch.write({ sync: true });
    } catch (error) {
      throw new QuorateError('store-failed', `Cannot write to ${this.#path}: ${reasonOf(error)}.`);
    }
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}
