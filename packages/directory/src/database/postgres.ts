import pg from 'pg';
import { directoryLimits } from '../limits.js';
import type { Database, Place, Reader, Writer } from './database.js';
import {
  applyWrites,
  commitToDisk,
  configOf,
  createTables,
  failureAt,
  type Query,
  SqlReader,
} from './postgres-sql.js';
import { claimPostgres } from './postgres-writer.js';

function queryOn(client: pg.Pool | pg.PoolClient, location: string): Query {
  return async (text, values) => {
    try {
      return (await client.query(text, values)).rows;
    } catch (error) {
      throw failureAt(location, error);
    }
  };
}

class PostgresDatabase extends SqlReader implements Database {
  readonly isShared = true;
  readonly #config: pg.ClientConfig;
  readonly #pool: pg.Pool;

  constructor(config: pg.ClientConfig, location: string) {
    const pool = new pg.Pool({ ...config, max: directoryLimits.databaseConnectionsMax });
    // The statement that needs a lost connection reports it. Unheard, these would end the process.
    pool.on('error', () => undefined);
    pool.on('connect', (client) => client.on('error', () => undefined));
    super(location, queryOn(pool, location));
    this.#config = config;
    this.#pool = pool;
  }

  async transaction<T>(mode: string, work: (query: Query) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect().catch((error: unknown) => {
      throw failureAt(this.location, error);
    });
    const query = queryOn(client, this.location);
    try {
      await query(`BEGIN ${mode}`);
      const result = await work(query);
      await query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Closing it rolls back too, and does not wait for a server that may be gone.
      client.release(true);
      throw error;
    }
  }

  async snapshot<T>(work: (reader: Reader) => Promise<T>): Promise<T> {
    // Settled within, so that a refusal that any stranger can cause does not cost a connection.
    const [outcome] = await this.transaction('ISOLATION LEVEL REPEATABLE READ READ ONLY', (query) =>
      Promise.allSettled([work(new SqlReader(this.location, query))]),
    );
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }

  claim(): Promise<Writer> {
    return claimPostgres(this.#config, this.location);
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }
}

/** `location` is the URL as messages may show it. */
export function postgresAt(url: string, location: string): Place {
  const config = configOf(url, location);
  return {
    async create(pages) {
      const database = new PostgresDatabase(config, location);
      const filling = database.transaction('READ WRITE', async (query) => {
        await commitToDisk(query);
        await query(createTables);
        for await (const rows of pages) await applyWrites(query, rows);
      });
      await filling.finally(() => database.close());
    },
    open: async () => new PostgresDatabase(config, location),
  };
}
