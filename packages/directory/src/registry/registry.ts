// Turns registrations into promises, and promises into epochs.
import { QuorateError, type Signer } from '@quorate/core';
import { utf8ToBytes } from '@quorate/core/bytes';
import {
  type Binding,
  decodeBinding,
  encodeBinding,
  encodeName,
  isPlain,
  type KeyPromise,
  type SignedRoot,
  signPromise,
  strictSinceName,
} from '@quorate/core/client';
import type { Write } from '../database/database.js';
import { getJson, jsonBytes, jsonIn, pagesOf } from '../database/rows.js';
import type { BadRow, ImportRow } from '../import/read-rows.js';
import { directoryLimits } from '../limits.js';
import { OneAtATime } from '../one-at-a-time.js';
import type { Entry } from '../tree/batch.js';
import type { Directory } from '../tree/directory.js';
import type { TreeWriter } from '../tree/tree-writer.js';
import { latestVersions } from '../tree/versions.js';
import { admit, isRepeat, type Registration } from './admission.js';
import { type ImportReport, Imports } from './imports.js';
import { type Pruned, type PruneOptions, prune } from './pruning.js';
import { promiseKey, promisePrefix, requireSigned, restoredKey, signedKey } from './records.js';

export interface Publisher {
  namespace: string;
  signer: Signer;
}

type NewVersion = Pick<KeyPromise, 'name' | 'version' | 'binding'>;

function pending(name: string, when: string): QuorateError {
  return new QuorateError(
    'registration-pending',
    `"${name}" has a change due ${when}. Try again after that.`,
  );
}

/**
 * The writer's side of a directory. At most one published epoch is unsigned. It is on disk before
 * anyone sees it, and is never made anew, so the directory has one history wherever it crashes. A
 * promise stays until the epoch that holds it is signed.
 */
export class Registry {
  readonly tree: TreeWriter;
  readonly namespace: string;
  readonly imports: Imports;
  readonly #signer: Signer;
  readonly #promises = new Map<string, KeyPromise>();
  readonly #changes: OneAtATime;
  readonly #prunings = new OneAtATime();
  #signed: SignedRoot | undefined;
  #isRestored = false;
  /** The earliest epoch that can still take a registration. */
  #openEpoch: number;

  private constructor(
    tree: TreeWriter,
    publisher: Publisher,
    changes: OneAtATime,
    imports: Imports,
  ) {
    this.tree = tree;
    this.namespace = publisher.namespace;
    this.imports = imports;
    this.#signer = publisher.signer;
    this.#changes = changes;
    this.#openEpoch = tree.epoch + 1;
  }

  /** Becomes the writer, and takes up what the last one left. @throws `store-locked`. */
  static async claim(directory: Directory, publisher: Publisher): Promise<Registry> {
    const tree = await directory.claim();
    try {
      const changes = new OneAtATime();
      const registry = new Registry(tree, publisher, changes, await Imports.open(tree, changes));
      await registry.#load();
      return registry;
    } catch (error) {
      await tree.writer.release();
      throw error;
    }
  }

  /** Undefined before the first. */
  get signed(): SignedRoot | undefined {
    return this.#signed;
  }

  get signedEpoch(): number {
    return this.#signed?.attestation.epoch ?? 0;
  }

  /** Whether the store comes from a backup, and may be behind what the quorum has signed. */
  get isRestored(): boolean {
    return this.#isRestored;
  }

  /** Whether it holds anything that is to go into an epoch, and is in none yet. */
  get hasUnsealed(): boolean {
    const isUnsealed = ({ dueEpoch }: KeyPromise): boolean => dueEpoch > this.tree.epoch;
    return this.imports.waiting > 0 || [...this.#promises.values()].some(isUnsealed);
  }

  /** Resolves once the promise is synced. Repeating a registration changes nothing. */
  register(name: string, registration: Registration): Promise<void> {
    return this.#changes.run(async () => {
      const promise = await this.#promiseTo(name, registration);
      if (!promise) return;
      const writes: Write[] = [[promiseKey(name), jsonBytes(promise)]];
      if (isPlain(promise.binding)) await this.tree.writer.write(writes);
      else await this.tree.writeInNewestFormat(writes);
      this.#promises.set(name, promise);
    });
  }

  /** Returns the epoch that the quorum is to sign next, and publishes it if it is not there yet. */
  async seal(): Promise<number> {
    const epoch = this.signedEpoch + 1;
    if (this.tree.epoch >= epoch) return epoch;
    // In turn with registrations, so that each is either in this batch or promised for the next.
    const due = await this.#changes.run(() => {
      this.#openEpoch = epoch + 1;
      return this.#dueBy(epoch);
    });
    await this.imports.take(async (accounts, alongside) => {
      const imported = accounts.map(([name, account]) => ({
        name,
        version: 1,
        binding: { ...account, signature: null },
      }));
      const entries = await this.#entriesFor([...due, ...imported]);
      await this.tree.publish(entries, { evenIfUnchanged: true, alongside });
    });
    return epoch;
  }

  /** Moves all answers on to the sealed epoch. `isNew` if the quorum had not signed it before. */
  recordSigned(signed: SignedRoot, isNew: boolean = true): Promise<void> {
    return this.#changes.run(async () => {
      const kept = this.#dueBy(signed.attestation.epoch);
      const gone = kept.map(({ name }) => promiseKey(name));
      if (isNew && this.#isRestored) gone.push(restoredKey);
      await this.tree.writer.write([
        [signedKey, jsonBytes(signed)],
        ...gone.map((key): Write => [key, undefined]),
      ]);
      this.#signed = signed;
      this.#isRestored &&= !isNew;
      for (const { name } of kept) this.#promises.delete(name);
    });
  }

  async importRows(rows: AsyncIterable<ImportRow | BadRow>): Promise<ImportReport> {
    this.#checkNotRestored();
    return this.imports.store(rows);
  }

  prune(options: PruneOptions): Promise<Pruned> {
    return this.#prunings.run(() => prune(this.tree.writer, this.signedEpoch, options));
  }

  /** Lets the registrations that are under way finish. */
  release(): Promise<void> {
    return this.#changes.run(() => this.tree.writer.release());
  }

  #checkNotRestored(): void {
    if (!this.#isRestored) return;
    const message =
      'This directory was restored, and takes no change until the quorum has signed a new epoch of it.';
    throw new QuorateError('busy', message);
  }

  async #load(): Promise<void> {
    const { reader } = this.tree;
    this.#signed = await getJson<SignedRoot>(reader, signedKey);
    this.#isRestored = (await getJson(reader, restoredKey)) !== undefined;
    for await (const rows of pagesOf(reader, promisePrefix)) {
      for (const promise of rows.map((row) => jsonIn<KeyPromise>(reader, row))) {
        this.#promises.set(promise.name, promise);
      }
    }
  }

  async #promiseTo(name: string, registration: Registration): Promise<KeyPromise | undefined> {
    const nameBytes = encodeName(name);
    const { epoch, digest } = requireSigned(this.#signed).attestation;
    this.#checkNotRestored();
    const outstanding = this.#promises.get(name);
    if (outstanding && isRepeat(registration, outstanding.binding)) return undefined;
    if (outstanding) throw pending(name, `in epoch ${outstanding.dueEpoch}`);
    // In this order, since an imported name may move to the tree at any moment.
    if (await this.imports.holds(name)) throw pending(name, 'with an import');
    const [latest] = await latestVersions(this.tree.reader, [nameBytes]);
    if (latest && latest.epoch > epoch) throw pending(name, `in epoch ${latest.epoch}`);
    const previous: Binding | undefined = latest && decodeBinding(latest.value);
    if (previous && isRepeat(registration, previous)) return undefined;

    const subject = { namespace: this.namespace, name, version: (latest?.version ?? 0) + 1 };
    const binding = admit(subject, previous, registration);
    const { promisesMax } = directoryLimits;
    if (this.#promises.size >= promisesMax) {
      throw new QuorateError('busy', `${promisesMax} registrations wait for the next epoch.`);
    }
    const terms = { ...subject, binding, root: { epoch, digest }, dueEpoch: this.#openEpoch };
    return signPromise(this.#signer, terms);
  }

  #dueBy(epoch: number): KeyPromise[] {
    return [...this.#promises.values()].filter(({ dueEpoch }) => dueEpoch <= epoch);
  }

  async #entriesFor(versions: NewVersion[]): Promise<Entry[]> {
    const strictSince = versions
      .filter(({ binding }) => binding.policy === 'strict')
      .map(({ name, version }) => ({
        name: strictSinceName(name),
        value: utf8ToBytes(String(version)),
      }));
    const recorded = await latestVersions(
      this.tree.reader,
      strictSince.map(({ name }) => name),
    );
    return [
      ...versions.map(({ name, binding }) => ({
        name: encodeName(name),
        value: encodeBinding(binding),
      })),
      ...strictSince.filter((_entry, index) => !recorded[index]),
    ];
  }
}
