import type { DirectoryView } from '@quorate/core/lookup';
import type { Write, Writer } from '../database/database.js';
import { OneAtATime } from '../one-at-a-time.js';
import { type Entry, planEpoch } from './batch.js';
import type { BranchStore } from './growth.js';
import { type Header, headerRow, newestFormat } from './header.js';
import type { TreeParts } from './parts.js';
import { rootRow } from './stored-tree.js';
import { blobKey, TreeReader } from './tree-reader.js';

export interface PublishOptions {
  evenIfUnchanged?: boolean;
  /** Made in the same write as the epoch. */
  alongside?: readonly Write[];
}

/** The one writer of a directory. */
export class TreeWriter extends TreeReader {
  readonly writer: Writer;
  readonly #branches: BranchStore;
  readonly #epochs = new OneAtATime();
  readonly #headerWrites = new OneAtATime();
  #header: Header;

  constructor(parts: TreeParts, writer: Writer, header: Header) {
    super(parts, writer);
    this.writer = writer;
    this.#header = header;
    this.#branches = {
      reader: writer.aside,
      async writeAhead(branches) {
        await writer.write(branches);
        parts.tree.remember(branches);
      },
    };
  }

  /** The latest epoch that is synced to disk. */
  get epoch(): number {
    return this.#header.epoch;
  }

  /**
   * Publishes the whole batch as the next epoch, or throws and publishes nothing. As in akd, a batch
   * that changes no value makes no epoch, unless `evenIfUnchanged` is set.
   */
  publish(entries: readonly Entry[], options: PublishOptions = {}): Promise<DirectoryView> {
    return this.#epochs.run(async () => {
      const epoch = this.epoch + 1;
      const { parts, writer } = this;
      const { root, branches, blob, versions } = await planEpoch(
        parts,
        writer,
        this.#branches,
        entries,
        epoch,
      );
      if (versions.length > 0 || options.evenIfUnchanged) {
        const rows: Write[] = [
          ...versions,
          ...branches,
          rootRow(epoch, root),
          [blobKey(epoch), blob],
        ];
        await this.#writeWithHeader({ epoch }, rows.concat(options.alongside ?? []));
        parts.tree.remember(branches);
      }
      return this.view(this.epoch);
    });
  }

  /** For rows that release 0.1 would mishandle. It refuses the store from then on. */
  writeInNewestFormat(writes: readonly Write[]): Promise<void> {
    if (this.#header.version === newestFormat) return this.writer.write(writes);
    return this.#writeWithHeader({ version: newestFormat }, writes);
  }

  #writeWithHeader(changes: Partial<Header>, writes: readonly Write[]): Promise<void> {
    return this.#headerWrites.run(async () => {
      const header = { ...this.#header, ...changes };
      await this.writer.write([...writes, headerRow(header)]);
      this.#header = header;
    });
  }
}
