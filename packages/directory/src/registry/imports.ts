// An import is first stored as rows that no epoch takes. One last write then makes all of them due,
// so a crash leaves either none of it or all.
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import {
  type Account,
  accountIn,
  decodeBinding,
  encodeName,
  isSameAccount,
  quoteName,
} from '@quorate/core/client';
import { gathered } from '../batches.js';
import type { Write } from '../database/database.js';
import { getJson, hexOf, jsonBytes, jsonIn, pagesOf } from '../database/rows.js';
import type { BadRow, ImportRow } from '../import/read-rows.js';
import { directoryLimits } from '../limits.js';
import type { OneAtATime } from '../one-at-a-time.js';
import type { TreeWriter } from '../tree/tree-writer.js';
import { latestVersions } from '../tree/versions.js';
import { checkAccount } from './admission.js';
import { importCountKey, promiseKey } from './records.js';

export interface ImportReport {
  imported: number;
  /** Rows that repeat an earlier row, or what the directory holds already. */
  unchanged: number;
  /** If there are any, nothing is imported. */
  badRowCount: number;
  /** The first of them. */
  badRows: BadRow[];
}

type StoredRow = Account & { line: number };

const rowPrefix = 'import/';
const rowsPerWrite = 2000;
const retryMs = 100;

function rowKey(name: string): string {
  return rowPrefix + hexOf(name);
}

function conflict(name: string, words: string): QuorateError {
  return new QuorateError('name-repeated', `${quoteName(name)} ${words}.`);
}

export class Imports {
  readonly #tree: TreeWriter;
  /** The registry's, so that no name is both imported and registered. */
  readonly #changes: OneAtATime;
  #waiting: number;
  #isStoring = false;

  private constructor(tree: TreeWriter, changes: OneAtATime, waiting: number) {
    this.#tree = tree;
    this.#changes = changes;
    this.#waiting = waiting;
  }

  static async open(tree: TreeWriter, changes: OneAtATime): Promise<Imports> {
    const waiting = await getJson<number>(tree.reader, importCountKey);
    const imports = new Imports(tree, changes, waiting ?? 0);
    if (waiting === undefined) await imports.#discard();
    return imports;
  }

  /** Rows that are due, and in no epoch yet. */
  get waiting(): number {
    return this.#waiting;
  }

  async holds(name: string): Promise<boolean> {
    if (!this.#isStoring && this.#waiting === 0) return false;
    return (await getJson(this.#tree.reader, rowKey(name))) !== undefined;
  }

  /** All of the rows or none. It adds names, and never changes one. */
  async store(rows: AsyncIterable<ImportRow | BadRow>): Promise<ImportReport> {
    for (let waitedMs = 0; this.#isStoring; waitedMs += retryMs) {
      if (waitedMs >= directoryLimits.importWaitMs)
        throw new QuorateError('busy', 'Another import is under way.');
      await sleep(retryMs);
    }
    if (this.#waiting > 0) {
      throw new QuorateError(
        'busy',
        'An earlier import is not published yet. Try again once "importing" is 0 in the status of the running directory.',
      );
    }
    this.#isStoring = true;
    const report: ImportReport = { imported: 0, unchanged: 0, badRowCount: 0, badRows: [] };
    try {
      // In case the last import could not clear its rows away.
      await this.#discard();
      for await (const batch of gathered(rows, rowsPerWrite)) {
        await this.#changes.run(() => this.#storeBatch(batch, report));
      }
      if (report.badRowCount > 0 || report.imported === 0) return { ...report, imported: 0 };
      await this.#tree.writeInNewestFormat([[importCountKey, jsonBytes(report.imported)]]);
      this.#waiting = report.imported;
      return report;
    } finally {
      // After a failed write, the next writer finds out whether the import counts.
      const isDiscarded = this.#waiting === 0 && !this.#tree.writer.ended.aborted;
      if (isDiscarded) await this.#discard().catch(() => undefined);
      this.#isStoring = false;
    }
  }

  /** Gives `publish` the next epoch's accounts, and the writes that must be made with that epoch. */
  async take(
    publish: (accounts: [string, Account][], writes: Write[]) => Promise<unknown>,
  ): Promise<void> {
    const { reader } = this.#tree;
    const count = Math.min(this.#waiting, directoryLimits.importedPerEpochMax);
    const rows = count > 0 ? await reader.page(rowPrefix, rowPrefix, count) : [];
    const left = this.#waiting - rows.length;
    const writes = rows.map(([key]): Write => [key, undefined]);
    if (count > 0) writes.push([importCountKey, left > 0 ? jsonBytes(left) : undefined]);
    await publish(
      rows.map((row) => [
        Buffer.from(row[0].slice(rowPrefix.length), 'hex').toString(),
        accountIn(jsonIn<StoredRow>(reader, row)),
      ]),
      writes,
    );
    this.#waiting -= rows.length;
  }

  async #storeBatch(batch: (ImportRow | BadRow)[], report: ImportReport): Promise<void> {
    const { reader, writer } = this.#tree;
    const rows = batch.filter((row) => 'name' in row);
    const badRows = batch.filter((row) => 'reason' in row);
    const earlier = await reader.getMany(rows.map(({ name }) => rowKey(name)));
    const promised = await reader.getMany(rows.map(({ name }) => promiseKey(name)));
    const published = await latestVersions(
      reader,
      rows.map(({ name }) => encodeName(name)),
    );
    const added = new Map<string, Uint8Array>();

    const isNew = ({ name, ...row }: ImportRow, index: number): boolean => {
      const twin = added.get(rowKey(name)) ?? earlier[index];
      if (twin) {
        const stored = jsonIn<StoredRow>(reader, [rowKey(name), twin]);
        if (isSameAccount(stored, row)) return false;
        throw conflict(name, `is on line ${stored.line} too, with another key, policy or expiry`);
      }
      const version = published[index];
      const held = version && decodeBinding(version.value);
      if (held && isSameAccount({ ...held, devices: undefined }, row)) return false;
      if (version || promised[index]) {
        throw conflict(name, 'is registered already, and an import changes no name. Leave it out');
      }
      checkAccount(name, undefined, row);
      return true;
    };

    for (const [index, row] of rows.entries()) {
      try {
        if (!isNew(row, index)) report.unchanged++;
        else added.set(rowKey(row.name), jsonBytes({ line: row.line, ...accountIn(row) }));
      } catch (error) {
        if (!(error instanceof QuorateError)) throw error;
        badRows.push({ line: row.line, reason: error.message });
      }
    }
    await writer.write([...added]);
    report.imported += added.size;
    report.badRowCount += badRows.length;
    report.badRows = [...report.badRows, ...badRows]
      .sort((left, right) => left.line - right.line)
      .slice(0, directoryLimits.badRowsShownMax);
  }

  async #discard(): Promise<void> {
    const { writer } = this.#tree;
    for await (const rows of pagesOf(writer, rowPrefix)) {
      await writer.write(rows.map(([key]) => [key, undefined]));
    }
  }
}
