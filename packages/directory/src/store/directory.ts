import { setImmediate } from 'node:timers/promises';
import { QuorateError, toHex } from '@quorate/core';
import type { AkdConfiguration, AuditBlob, AuditStep } from '@quorate/core/akd';
import {
  type AbsenceProof,
  type DirectoryView,
  type HistoryProof,
  LeafMaker,
  type LookupProof,
} from '@quorate/core/lookup';
import { emptyTree, treeHasher } from '@quorate/core/tree';
import { exists } from '@quorate/host/files';
import { directoryLimits } from '../limits.js';
import { OneAtATime } from '../one-at-a-time.js';
import { type Entry, planEpoch } from './batch.js';
import { Database, padded, type Write } from './database.js';
import { type Header, headerWrite, readHeader } from './header.js';
import { Prover, type StoreParts, type Subject } from './prover.js';
import { StoredTree } from './stored-tree.js';
import { type StoredVersion, Versions } from './versions.js';

export interface OpenOptions {
  /** 32 bytes, which the store does not keep. */
  vrfSecret: Uint8Array;
  /** Refuses every write. Level still admits one process at a time. */
  readOnly?: boolean | undefined;
  cachedBranchesMax?: number | undefined;
}

export interface CreateOptions extends Omit<OpenOptions, 'readOnly'> {
  configuration: AkdConfiguration;
}

/** Reads default to the latest epoch. */
export interface AtEpoch {
  epoch?: number | undefined;
}

const prunedPerWrite = 10_000;

function blobKey(epoch: number): string {
  return `blob/${padded(epoch)}`;
}

/** An akd directory on Level. It starts empty, at epoch 0; names and values are any bytes. */
export class Directory {
  /** For the layer above, which keeps its own values beside the tree. */
  readonly database: Database;
  readonly #parts: StoreParts;
  readonly #prover: Prover;
  readonly #writes = new OneAtATime();
  #header: Header;

  private constructor(database: Database, options: OpenOptions) {
    this.database = database;
    this.#header = readHeader(database);
    this.#parts = {
      hasher: treeHasher(this.configuration),
      leaves: new LeafMaker(this.configuration, options.vrfSecret),
      tree: new StoredTree(
        database,
        options.cachedBranchesMax ?? directoryLimits.cachedBranchesMax,
      ),
      versions: new Versions(database),
    };
    this.#prover = new Prover(this.#parts);
    if (toHex(this.vrfKey) !== this.#header.vrfKey) {
      throw database.damaged('it was made with another VRF key');
    }
    this.#parts.tree.children(this.#parts.tree.root(this.epoch));
  }

  /** `path` must not hold a store yet. */
  static async create(path: string, options: CreateOptions): Promise<Directory> {
    const { configuration, vrfSecret } = options;
    const vrfKey = toHex(new LeafMaker(configuration, vrfSecret).vrfKey);
    if (await exists(`${path}/CURRENT`)) {
      throw new QuorateError('folder-not-empty', `${path} holds a store already.`);
    }
    const database = await Database.open(path, 'create');
    await database.write([
      headerWrite({ configuration, vrfKey, epoch: 0 }),
      ...StoredTree.writesFor(0, emptyTree(treeHasher(configuration))),
    ]);
    return new Directory(database, options);
  }

  /** Never starts afresh: a directory that forgot an epoch would publish it anew, as a fork. */
  static async open(path: string, options: OpenOptions): Promise<Directory> {
    const database = await Database.open(path, options.readOnly ? 'read' : 'write');
    try {
      return new Directory(database, options);
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  get configuration(): AkdConfiguration {
    return this.#header.configuration;
  }

  get vrfKey(): Uint8Array {
    return this.#parts.leaves.vrfKey;
  }

  /** The latest epoch that is synced to disk. */
  get epoch(): number {
    return this.#header.epoch;
  }

  get cachedBranches(): number {
    return this.#parts.tree.cachedBranches;
  }

  rootHash(epoch: number = this.epoch): Uint8Array {
    const { hasher, tree } = this.#parts;
    return hasher.rootHash(tree.root(this.#checked(epoch, 0)).value);
  }

  /** What proofs of that epoch verify against. */
  view(epoch: number = this.epoch): DirectoryView {
    const { configuration, vrfKey } = this;
    return { configuration, vrfKey, epoch, root: this.rootHash(epoch) };
  }

  /**
   * Publishes the whole batch as the next epoch, or throws and changes nothing. As in akd, a batch
   * that changes no value makes no epoch, unless `evenIfUnchanged` is set.
   */
  publish(entries: readonly Entry[], { evenIfUnchanged = false } = {}): Promise<DirectoryView> {
    return this.#writes.run(async () => {
      this.database.checkWritable();
      const header = { ...this.#header, epoch: this.epoch + 1 };
      const { update, blob, versionWrites } = await planEpoch(this.#parts, entries, header.epoch);
      if (versionWrites.length === 0 && !evenIfUnchanged) return this.view();
      await this.database.write([
        ...versionWrites,
        ...StoredTree.writesFor(header.epoch, update),
        [blobKey(header.epoch), blob],
        headerWrite(header),
      ]);
      this.#header = header;
      this.#parts.tree.remember(update.branches);
      return this.view();
    });
  }

  /** Without proofs. Newest first, and read only as far as they are asked for. */
  versions(name: Uint8Array, at: AtEpoch = {}): Iterable<StoredVersion> {
    return this.#parts.versions.of(name, this.#subject(name, at).epoch);
  }

  /** @throws QuorateError `name-unregistered`. */
  lookup(name: Uint8Array, at: AtEpoch = {}): LookupProof {
    return this.#prover.lookup(this.#subject(name, at));
  }

  /** @throws QuorateError `name-unregistered`. */
  history(
    name: Uint8Array,
    options: AtEpoch & { mostRecent?: number | undefined } = {},
  ): HistoryProof {
    const { mostRecent = Number.MAX_SAFE_INTEGER } = options;
    if (!Number.isSafeInteger(mostRecent) || mostRecent < 1) {
      throw new QuorateError('usage', 'A history shows a whole number of versions, at least 1.');
    }
    return this.#prover.history(this.#subject(name, options), mostRecent);
  }

  /** Does the slow part of a coming `history` in chunks, so that other work passes between. */
  async prepareHistory(name: Uint8Array, mostRecent: number = Infinity): Promise<void> {
    const [latest] = this.versions(name);
    const newest = latest?.version ?? 0;
    for (let count = 1; count <= Math.min(newest, mostRecent); count++) {
      this.#prover.prepare(name, newest - count + 1);
      if (count % directoryLimits.versionsPerTurn === 0) await setImmediate();
    }
  }

  /** Proves that the name has no value: that its version 1 is absent. */
  absence(name: Uint8Array, at: AtEpoch = {}): AbsenceProof {
    return this.#prover.absence(this.#subject(name, at), 'fresh', 1);
  }

  /** The step that ends at `epoch`. */
  step(epoch: number): AuditStep {
    const current = this.rootHash(this.#checked(epoch, 1));
    return { epoch, previous: this.rootHash(epoch - 1), current };
  }

  /** The same bytes every time. */
  auditBlob(epoch: number): AuditBlob {
    return { step: this.step(epoch), blob: this.database.require(blobKey(epoch)) };
  }

  /**
   * Erases each value that was replaced at `throughEpoch` or earlier, unless `spare` wants it kept.
   * Roots and audit blobs stay as they are. Returns how many it erased.
   */
  prune(
    throughEpoch: number,
    spare: (name: Uint8Array, stored: StoredVersion) => boolean = () => false,
  ): Promise<number> {
    return this.#writes.run(async () => {
      this.database.checkWritable();
      this.#checked(throughEpoch, 0);
      const { versions } = this.#parts;
      const writes: Write[] = [];
      let count = 0;
      for await (const name of versions.namesThatChanged()) {
        const [, ...replaced] = versions.of(name, throughEpoch);
        for (const stored of replaced) {
          if (stored.isPruned || spare(name, stored)) continue;
          count++;
          writes.push(Versions.pruningOf(name, stored));
          if (writes.length === prunedPerWrite) await this.database.write(writes.splice(0));
        }
      }
      await this.database.write(writes);
      return count;
    });
  }

  /** Waits for writes that are under way. */
  close(): Promise<void> {
    return this.#writes.run(() => this.database.close());
  }

  #subject(name: Uint8Array, { epoch = this.epoch }: AtEpoch): Subject {
    return { name, epoch: this.#checked(epoch, 0) };
  }

  #checked(epoch: number, first: number): number {
    if (Number.isInteger(epoch) && epoch >= first && epoch <= this.epoch) return epoch;
    throw new QuorateError('not-found', `Epoch ${epoch} is not within ${first} to ${this.epoch}.`);
  }
}
