import { toHex } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import { LeafMaker } from '@quorate/core/lookup';
import { emptyTree, treeHasher } from '@quorate/core/tree';
import { type Database, damaged, type Place } from '../database/database.js';
import { Labeler, type LabelerOptions } from '../labels/labeler.js';
import { directoryLimits } from '../limits.js';
import { type Header, headerRow, readHeader } from './header.js';
import type { TreeParts } from './parts.js';
import { branchRow, readChildren, readRoot, rootRow, StoredTree } from './stored-tree.js';
import { TreeReader } from './tree-reader.js';
import { TreeWriter } from './tree-writer.js';

export interface OpenOptions extends LabelerOptions {
  cachedBranchesMax?: number | undefined;
}

/** An akd directory in a database. Any number may read it, and one may write. */
export class Directory {
  readonly database: Database;
  readonly #parts: TreeParts;

  private constructor(database: Database, { configuration }: Header, options: OpenOptions) {
    this.database = database;
    this.#parts = {
      configuration,
      hasher: treeHasher(configuration),
      labeler: new Labeler(configuration, options),
      tree: new StoredTree(options.cachedBranchesMax ?? directoryLimits.cachedBranchesMax),
    };
  }

  /** An empty one, at epoch 0. Returns its VRF key. */
  static async create(
    place: Place,
    configuration: AkdConfiguration,
    vrfSecret: Uint8Array,
  ): Promise<string> {
    const vrfKey = toHex(new LeafMaker(configuration, vrfSecret).vrfKey);
    const header = headerRow({ version: 1, configuration, vrfKey, epoch: 0 });
    const { root, branches } = emptyTree(treeHasher(configuration));
    await place.create([[header, rootRow(0, root), ...branches.map(branchRow)]]);
    return vrfKey;
  }

  static async open(place: Place, options: OpenOptions): Promise<Directory> {
    const database = await place.open();
    try {
      return await database.snapshot(async (reader) => {
        const header = await readHeader(reader);
        const directory = new Directory(database, header, options);
        directory.#checkKey(header);
        await readChildren(reader, [await readRoot(reader, header.epoch)]);
        return directory;
      });
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  get configuration(): AkdConfiguration {
    return this.#parts.configuration;
  }

  get cachedBranches(): number {
    return this.#parts.tree.cachedBranches;
  }

  /** `work` sees the directory as it was at one moment, whatever is published or erased meanwhile. */
  read<T>(work: (tree: TreeReader) => Promise<T>): Promise<T> {
    return this.database.snapshot((reader) => work(new TreeReader(this.#parts, reader)));
  }

  /** @throws QuorateError `store-locked` while there is another writer. */
  async claim(): Promise<TreeWriter> {
    const writer = await this.database.claim();
    try {
      const header = await readHeader(writer);
      this.#checkKey(header);
      return new TreeWriter(this.#parts, writer, header);
    } catch (error) {
      await writer.release();
      throw error;
    }
  }

  /** Whoever has claimed it releases the writer first. */
  async close(): Promise<void> {
    await this.database.close();
    await this.#parts.labeler.close();
  }

  #checkKey({ vrfKey }: Header): void {
    if (vrfKey === toHex(this.#parts.labeler.maker.vrfKey)) return;
    throw damaged(this.database.location, 'it was made with another VRF key');
  }
}
