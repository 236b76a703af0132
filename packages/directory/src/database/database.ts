// The seam between a directory and where it is kept: sorted keys, with bytes as their values. A key
// is printable ASCII without spaces.
import { QuorateError } from '@quorate/core';

export type Row = readonly [key: string, value: Uint8Array];

/** A key with its new value, or with none to delete it. */
export type Write = readonly [key: string, value: Uint8Array | undefined];

/** Whatever fails here throws `store-failed`, or `folder-damaged` if the data is at fault. */
export interface Reader {
  /** For messages. It holds no password. */
  readonly location: string;
  getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]>;
  /** The next rows after that key, in order: `rowsMax` or about `pageBytes`, and none at the end. */
  page(prefix: string, after: string, rowsMax: number): Promise<Row[]>;
  count(prefix: string): Promise<number>;
}

/** Once anything has failed, a write may have been kept or not, so it never works again. */
export interface Writer extends Reader {
  /** Its reason is the failure. */
  readonly ended: AbortSignal;
  /** For rows that never change. It waits neither for this writer's writes nor for other readers. */
  readonly aside: Reader;
  /** Atomic, and on disk when it resolves. */
  write(writes: readonly Write[]): Promise<void>;
  /** Frees the room that erased values took, if the database would not soon do so itself. */
  reclaim(prefix: string): Promise<void>;
  release(): Promise<void>;
}

export interface Database extends Reader {
  /** Whether other processes can use it at the same time, and it can come back after a failure. */
  readonly isShared: boolean;
  /** `work` sees no write that is made while it runs. */
  snapshot<T>(work: (reader: Reader) => Promise<T>): Promise<T>;
  /** @throws QuorateError `store-locked` while there is another writer. */
  claim(): Promise<Writer>;
  close(): Promise<void>;
}

/** Where a database is, or is to be. */
export interface Place {
  /** With all of the rows or, if anything fails, not at all. @throws `folder-not-empty`. */
  create(pages: AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>): Promise<void>;
  /** Never starts afresh: a directory that forgot an epoch would publish it anew, as a fork. */
  open(): Promise<Database>;
}

/** Audit blobs are rows too, so a count alone would not bound a page. */
export const pageBytes = 16 * 2 ** 20;

/** Sorts after every key that starts with the prefix. */
export function endOf(prefix: string): string {
  return `${prefix}\x7f`;
}

export function damaged(location: string, reason: string): QuorateError {
  return new QuorateError('folder-damaged', `The store ${location} cannot be used: ${reason}.`);
}

export function released(location: string): QuorateError {
  return new QuorateError('store-failed', `This process no longer writes to ${location}.`);
}
