import { QuorateError } from '@quorate/core';
import { exists } from '@quorate/host/files';
import { inspectStore, openLevel } from '@quorate/host/level';
import { reasonOf } from '@quorate/host/system';
import type { Level } from 'level';

/** A key with its new value, or with none to delete it. */
export type Write = readonly [key: string, value: Uint8Array | undefined];

export function jsonBytes(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}

export function parseJsonBytes<T>(bytes: Uint8Array): T {
  return JSON.parse(new TextDecoder().decode(bytes));
}

/** Padded, so that keys sort in the order of their numbers. */
export function padded(number: number): string {
  return String(number).padStart(16, '0');
}

function damaged(path: string, reason: string): QuorateError {
  return new QuorateError('folder-damaged', `The store ${path} cannot be used: ${reason}.`);
}

/** Level with named errors. Every write is atomic and synced. */
export class Database {
  readonly #level: Level<string, Uint8Array>;
  readonly #isReadOnly: boolean;
  #failure: QuorateError | undefined;

  private constructor(level: Level<string, Uint8Array>, isReadOnly: boolean) {
    this.#level = level;
    this.#isReadOnly = isReadOnly;
  }

  static async open(path: string, mode: 'create' | 'write' | 'read'): Promise<Database> {
    const isNew = mode === 'create';
    // Level would leave an empty folder there, even when told not to create a store.
    if (!isNew && !(await exists(path))) throw damaged(path, 'it is missing');
    // A directory that forgot an epoch would publish another under its number.
    const { flaw } = isNew ? {} : await inspectStore(path);
    if (flaw) throw damaged(path, flaw);
    const level = await openLevel<Uint8Array>(
      path,
      { valueEncoding: 'view', createIfMissing: isNew, errorIfExists: isNew },
      (reason) => damaged(path, reason),
    );
    return new Database(level, mode === 'read');
  }

  damaged(reason: string): QuorateError {
    return damaged(this.#level.location, reason);
  }

  get(key: string): Uint8Array | undefined {
    try {
      return this.#level.getSync(key);
    } catch (error) {
      throw this.damaged(reasonOf(error));
    }
  }

  require(key: string): Uint8Array {
    const value = this.get(key);
    if (value) return value;
    throw this.damaged(`its value "${key}" is missing`);
  }

  getJson<T>(key: string): T | undefined {
    const bytes = this.get(key);
    try {
      return bytes && parseJsonBytes<T>(bytes);
    } catch {
      throw this.damaged(`its value "${key}" is malformed`);
    }
  }

  /** In the order of their keys. */
  entries(prefix: string, after = ''): AsyncIterable<[string, Uint8Array]> {
    return this.#level.iterator({ gt: prefix + after, lt: `${prefix}\uffff` });
  }

  checkWritable(): void {
    if (this.#failure) throw this.#failure;
    if (this.#isReadOnly) throw new QuorateError('read-only', 'The directory is open read-only.');
  }

  async write(writes: Iterable<Write>): Promise<void> {
    this.checkWritable();
    try {
      const batch = this.#level.batch();
      for (const [key, value] of writes) {
        if (value) batch.put(key, value);
        else batch.del(key);
      }
      await batch.write({ sync: true });
    } catch (error) {
      // The batch may be on disk or not, and only opening the store again tells which.
      const message = `Cannot write to ${this.#level.location}: ${reasonOf(error)}.`;
      this.#failure = new QuorateError('store-failed', message);
      throw this.#failure;
    }
  }

  close(): Promise<void> {
    return this.#level.close();
  }
}
