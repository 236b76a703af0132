import { rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { QuorateError } from '@quorate/core';
import { exists, syncFolder } from '@quorate/host/files';
import { compactRange, inspectStore, openLevel, storeFailed } from '@quorate/host/level';
import { codeOf, reasonOf } from '@quorate/host/system';
import type { Level } from 'level';
import {
  type Database,
  damaged,
  endOf,
  type Place,
  pageBytes,
  type Reader,
  type Row,
  released,
  type Write,
  type Writer,
} from './database.js';

type Store = Level<string, Uint8Array>;
type Snapshot = ReturnType<Store['snapshot']>;

/** An epoch's keys are hashes, so with Level's 4 MiB it would merge the same files over and over. */
const tuning = { valueEncoding: 'view', writeBufferSize: 32 * 2 ** 20, maxFileSize: 8 * 2 ** 20 };

/** Up to here, handing the keys to another thread costs more than reading them. */
const keysReadAtOnceMax = 32;

class LevelReader implements Reader {
  protected readonly level: Store;
  readonly #options: { snapshot?: Snapshot };

  constructor(level: Store, snapshot?: Snapshot) {
    this.level = level;
    this.#options = snapshot ? { snapshot } : {};
  }

  get location(): string {
    return this.level.location;
  }

  getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#reading(() =>
      keys.length > keysReadAtOnceMax
        ? this.level.getMany([...keys], this.#options)
        : keys.map((key) => this.level.getSync(key, this.#options)),
    );
  }

  page(prefix: string, after: string, rowsMax: number): Promise<Row[]> {
    const range = { gt: after, lt: endOf(prefix), highWaterMarkBytes: pageBytes };
    return this.#reading(() => {
      const rows = this.level.iterator({ ...range, ...this.#options });
      return rows.nextv(rowsMax).finally(() => rows.close());
    });
  }

  async count(prefix: string): Promise<number> {
    const range = { gt: prefix, lt: endOf(prefix), ...this.#options };
    return (await this.#reading(() => this.level.keys(range).all())).length;
  }

  async #reading<T>(read: () => T | Promise<T>): Promise<T> {
    try {
      return await read();
    } catch (error) {
      if (codeOf(error) === 'LEVEL_CORRUPTION') throw damaged(this.location, reasonOf(error));
      throw storeFailed('read', this.location, error);
    }
  }
}

class LevelWriter extends LevelReader implements Writer {
  readonly #end = new AbortController();
  readonly ended = this.#end.signal;
  readonly aside: Reader = this;

  async write(writes: readonly Write[]): Promise<void> {
    this.ended.throwIfAborted();
    try {
      const batch = this.level.batch();
      for (const [key, value] of writes) {
        if (value) batch.put(key, value);
        else batch.del(key);
      }
      await batch.write({ sync: true });
    } catch (error) {
      this.#end.abort(storeFailed('write to', this.location, error));
      throw this.ended.reason;
    }
  }

  reclaim(prefix: string): Promise<void> {
    return compactRange(this.level, prefix, endOf(prefix));
  }

  async release(): Promise<void> {
    this.#end.abort(released(this.location));
  }
}

/** Level itself admits one process at a time. */
class LevelDatabase extends LevelReader implements Database {
  readonly isShared = false;
  #writer: Writer | undefined;

  async snapshot<T>(work: (reader: Reader) => Promise<T>): Promise<T> {
    if (this.level.status !== 'open') throw storeFailed('read', this.location, 'it is closed');
    const snapshot = this.level.snapshot();
    return work(new LevelReader(this.level, snapshot)).finally(() => snapshot.close());
  }

  async claim(): Promise<Writer> {
    if (this.#writer && !this.#writer.ended.aborted) {
      throw new QuorateError('store-locked', `${this.location} has a writer already.`);
    }
    this.#writer = new LevelWriter(this.level);
    return this.#writer;
  }

  close(): Promise<void> {
    return this.level.close();
  }
}

export function levelAt(path: string): Place {
  const open = (at: string, createIfMissing: boolean): Promise<Store> =>
    openLevel<Uint8Array>(at, { ...tuning, createIfMissing }, (reason) => damaged(at, reason));
  return {
    async create(pages) {
      if (await exists(`${path}/CURRENT`)) {
        throw new QuorateError('folder-not-empty', `${path} holds a store already.`);
      }
      const partial = `${path}.partial`;
      try {
        await rm(partial, { recursive: true, force: true });
        const level = await open(partial, true);
        try {
          for await (const rows of pages) await new LevelWriter(level).write(rows);
        } finally {
          await level.close();
        }
        await rename(partial, path);
        await syncFolder(dirname(path));
      } catch (error) {
        await rm(partial, { recursive: true, force: true });
        throw error instanceof QuorateError ? error : storeFailed('write to', path, error);
      }
    },

    async open() {
      // Level would leave an empty folder there, even when told not to create a store.
      if (!(await exists(path))) throw damaged(path, 'it is missing');
      const { flaw } = await inspectStore(path);
      if (flaw) throw damaged(path, flaw);
      return new LevelDatabase(await open(path, false));
    },
  };
}
