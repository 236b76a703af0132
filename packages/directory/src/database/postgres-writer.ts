// The lock belongs to one connection, and every write goes through that connection. So a process
// that has lost the lock cannot write, even before it knows.
import { QuorateError } from '@quorate/core';
import pg from 'pg';
import { directoryLimits } from '../limits.js';
import { OneAtATime } from '../one-at-a-time.js';
import { type Reader, released, type Write, type Writer } from './database.js';
import {
  applyWrites,
  commitToDisk,
  failureAt,
  type Query,
  rowsTable,
  SqlReader,
  writerTable,
} from './postgres-sql.js';

/** "QUOR", which keeps the lock apart from those of other programs. */
const lockClass = 0x51554f52;
const heartbeatsPerSilence = 5;

/** One connection, which is closed at its first failure. */
class Session {
  readonly turns = new OneAtATime();
  readonly #end = new AbortController();
  readonly ended = this.#end.signal;
  readonly #client: pg.Client;
  readonly #location: string;

  constructor(config: pg.ClientConfig, location: string) {
    this.#location = location;
    this.#client = new pg.Client(config);
    this.#client.on('error', (error) => void this.close(error));
  }

  async connect(): Promise<void> {
    await this.#guarded(() => this.#client.connect());
  }

  /** For what is answered at once. By the end of the wait, the lock may be another's. */
  readonly query: Query = (text, values) => {
    const statement = { text, values, query_timeout: directoryLimits.writerSilenceMs };
    return this.#guarded(async () => (await this.#client.query(statement)).rows);
  };

  /** For the parts of an epoch, which may be large. */
  readonly slowQuery: Query = (text, values) =>
    this.#guarded(async () => (await this.#client.query(text, values)).rows);

  async close(cause: unknown): Promise<void> {
    this.#end.abort(failureAt(this.#location, cause));
    await this.#client.end().catch(() => undefined);
  }

  async #guarded<T>(work: () => Promise<T>): Promise<T> {
    this.ended.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      void this.close(error);
      throw this.ended.reason;
    }
  }
}

class PostgresWriter extends SqlReader implements Writer {
  readonly ended: AbortSignal;
  readonly aside: Reader;
  readonly #session: Session;
  readonly #term: string;

  constructor(session: Session, second: Session, location: string, term: string) {
    // In turn, or a read could fall within a write and see what is never committed.
    const query: Query = (text, values) => session.turns.run(() => session.query(text, values));
    super(location, query);
    this.#session = session;
    this.#term = term;
    this.ended = session.ended;
    const queryAside: Query = (text, values) =>
      second.turns.run(() => second.slowQuery(text, values));
    this.aside = new SqlReader(location, queryAside);
    const beat = (): void => {
      query('SELECT 1').catch(() => undefined);
      second.turns.run(() => second.query('SELECT 1')).catch(() => undefined);
    };
    const heartbeat = setInterval(beat, directoryLimits.writerSilenceMs / heartbeatsPerSilence);
    this.ended.addEventListener('abort', () => clearInterval(heartbeat));
  }

  write(writes: readonly Write[]): Promise<void> {
    const { query, slowQuery, turns } = this.#session;
    return turns.run(async () => {
      await query('BEGIN');
      // A pooler that shares connections can give the lock to two, but only one has the last term.
      const own = await query(`SELECT FROM ${writerTable} WHERE term = $1 FOR UPDATE`, [
        this.#term,
      ]);
      if (own.length === 0) await this.#session.close('another writer has taken over');
      await applyWrites(slowQuery, writes);
      await slowQuery('COMMIT');
    });
  }

  /** Autovacuum does it. */
  async reclaim(): Promise<void> {}

  release(): Promise<void> {
    return this.#session.close(released(this.location));
  }
}

export async function claimPostgres(config: pg.ClientConfig, location: string): Promise<Writer> {
  const session = new Session(config, location);
  const { query } = session;
  await session.connect();
  // The server would otherwise keep the lock for hours for a frozen process or a lost machine.
  await query(
    `SELECT set_config(name, $1, false)
     FROM unnest('{idle_session_timeout, idle_in_transaction_session_timeout, tcp_user_timeout}'::text[]) AS name`,
    [String(directoryLimits.writerSilenceMs)],
  );
  await commitToDisk(query);
  const [lock] = await query<{ held: boolean }>(
    `SELECT pg_try_advisory_lock(${lockClass}, '${rowsTable}'::regclass::oid::int) AS held`,
  );
  if (!lock?.held) {
    await session.close(
      new QuorateError('store-locked', `Another process is the writer of ${location}.`),
    );
  }
  const [row] = await query<{ term: string }>(
    `UPDATE ${writerTable} SET term = term + 1 RETURNING term`,
  );
  const second = new Session(config, location);
  second.ended.addEventListener('abort', () => void session.close(second.ended.reason));
  // Linked only afterwards: pg never finishes connecting if it is closed meanwhile.
  await second.connect();
  if (session.ended.aborted) await second.close(session.ended.reason);
  session.ended.throwIfAborted();
  session.ended.addEventListener('abort', () => void second.close(session.ended.reason));
  return new PostgresWriter(session, second, location, row?.term ?? '-1');
}
