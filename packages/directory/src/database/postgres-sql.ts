// The statements that keep a directory in one table of PostgreSQL, and what their failures mean.
import { QuorateError } from '@quorate/core';
import { cannotRead, codeOf, reasonOf } from '@quorate/host/system';
import type { ClientConfig } from 'pg';
import { parse } from 'pg-connection-string';
import { batchesOf } from '../batches.js';
import { damaged, endOf, pageBytes, type Reader, type Row, type Write } from './database.js';

export const rowsTable = 'quorate_directory';
export const writerTable = 'quorate_directory_writer';

/** "C" sorts by bytes, as Level does. Hashes do not compress, so nothing tries to. */
export const createTables = `
  CREATE TABLE ${rowsTable} (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL);
  ALTER TABLE ${rowsTable} ALTER value SET STORAGE EXTERNAL;
  CREATE TABLE ${writerTable} (term bigint PRIMARY KEY);
  INSERT INTO ${writerTable} VALUES (0)`;

const selectPage = `
  SELECT key, value FROM (
    SELECT key, value, sum(octet_length(value)) OVER (ORDER BY key) - octet_length(value) AS start
    FROM (SELECT * FROM ${rowsTable} WHERE key > $1 AND key < $2 ORDER BY key LIMIT $3) AS listed
  ) AS measured WHERE start < ${pageBytes} ORDER BY key`;

/** No parameter is an array, because pg would escape each item, and send bytes as hex. */
const upsert = `
  INSERT INTO ${rowsTable}
  SELECT key, substring($4::bytea FROM start FOR size)
  FROM unnest(string_to_array($1, ' '), string_to_array($2, ' ')::int[], string_to_array($3, ' ')::int[]) AS listed (key, start, size)
  ON CONFLICT (key) DO UPDATE SET value = excluded.value`;

const rowsPerStatement = 5000;

/** Runs one statement, and returns its rows. */
export type Query = <Result>(text: string, values?: unknown[]) => Promise<Result[]>;

function parsed(url: string, location: string): ClientConfig {
  try {
    return parse(url) as ClientConfig;
  } catch (error) {
    const { path } = Object(error);
    if (path) throw cannotRead(path, error);
    throw new QuorateError(
      'usage',
      `The URL of ${location} is not valid: ${reasonOf(error)}. Write "%" as "%25".`,
    );
  }
}

/** Parsed once, with the certificates that it names, since pg would throw where nothing can catch it. */
export function configOf(url: string, location: string): ClientConfig {
  const config = parsed(url, location);
  // pg takes any other text for true, and then throws during the handshake.
  if (typeof config.ssl === 'string' && config.ssl !== 'no-verify') {
    const message = `The URL of ${location} must ask for TLS with sslmode=verify-full or sslmode=disable, not with "ssl".`;
    throw new QuorateError('usage', message);
  }
  return {
    fallback_application_name: 'quorate',
    connectionTimeoutMillis: 10_000,
    query_timeout: 120_000,
    keepAlive: true,
    ...config,
  };
}

export function failureAt(location: string, error: unknown): QuorateError {
  if (error instanceof QuorateError) return error;
  switch (codeOf(error)) {
    case '42P01':
      return damaged(location, `it lacks the table ${rowsTable} or ${writerTable}`);
    case '42P07':
      return new QuorateError(
        'folder-not-empty',
        `The database ${location} holds a directory already. Give each its own database or schema.`,
      );
    case 'XX001':
    case 'XX002':
      return damaged(location, reasonOf(error));
    default:
      return new QuorateError(
        'store-failed',
        `Cannot use the database ${location}: ${reasonOf(error)}.`,
      );
  }
}

export class SqlReader implements Reader {
  readonly location: string;
  readonly #query: Query;

  constructor(location: string, query: Query) {
    this.location = location;
    this.#query = query;
  }

  async getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    const found = new Map<string, Uint8Array>();
    for (const batch of batchesOf(keys, rowsPerStatement)) {
      const select = `SELECT key, value FROM ${rowsTable} WHERE key = ANY($1)`;
      for (const [key, value] of await this.#rows(select, [batch])) found.set(key, value);
    }
    return keys.map((key) => found.get(key));
  }

  page(prefix: string, after: string, rowsMax: number): Promise<Row[]> {
    return this.#rows(selectPage, [after, endOf(prefix), rowsMax]);
  }

  async count(prefix: string): Promise<number> {
    const select = `SELECT count(*) FROM ${rowsTable} WHERE key > $1 AND key < $2`;
    const [row] = await this.#query<{ count: string }>(select, [prefix, endOf(prefix)]);
    return Number(row?.count);
  }

  async #rows(text: string, values: unknown[]): Promise<Row[]> {
    const rows = await this.#query<{ key: string; value: Uint8Array }>(text, values);
    return rows.map(({ key, value }) => [key, value]);
  }
}

function upsertValuesOf(rows: readonly Row[]): unknown[] {
  const sizes = rows.map(([, value]) => value.length);
  const starts = [1];
  for (const size of sizes.slice(0, -1)) starts.push((starts.at(-1) ?? 0) + size);
  const lists = [rows.map(([key]) => key), starts, sizes].map((list) => list.join(' '));
  return [...lists, Buffer.concat(rows.map(([, value]) => value))];
}

/** Within the caller's transaction. Of two writes to one key, the later counts. */
export async function applyWrites(query: Query, writes: readonly Write[]): Promise<void> {
  for (const batch of batchesOf([...new Map(writes)], rowsPerStatement)) {
    const rows = batch.filter((write): write is [string, Uint8Array] => write[1] !== undefined);
    const deleted = batch.filter(([, value]) => value === undefined).map(([key]) => key);
    if (rows.length > 0) await query(upsert, upsertValuesOf(rows));
    if (deleted.length > 0) await query(`DELETE FROM ${rowsTable} WHERE key = ANY($1)`, [deleted]);
  }
}

/** A promise that the server had only in memory would be broken by a power cut. */
export async function commitToDisk(query: Query): Promise<void> {
  await query(
    `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`,
  );
}
