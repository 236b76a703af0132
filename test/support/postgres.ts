// A real PostgreSQL of the tests' own: in a scratch folder, on loopback, and gone afterwards.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { PortBlock } from './ports.js';

const debianVersions = '/usr/lib/postgresql';

function program(name: string): string {
  const newest = existsSync(debianVersions) && Math.max(...readdirSync(debianVersions).map(Number));
  const path = join(
    process.env.QUORATE_TEST_POSTGRES_BIN ?? `${debianVersions}/${newest}/bin`,
    name,
  );
  if (existsSync(path)) return path;
  throw new Error(
    `There is no ${path}. Install Debian's postgresql, or name the folder of its programs in QUORATE_TEST_POSTGRES_BIN.`,
  );
}

/** PostgreSQL refuses to run as root. */
function owner(): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

export async function sql(url: string, text: string) {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

/** The URL of a new schema in that database, which takes less time to make than a database. */
export async function newSchemaIn(url: string): Promise<string> {
  const schema = `test_${randomBytes(8).toString('hex')}`;
  await sql(url, `CREATE SCHEMA ${schema}`);
  return `${url}?options=-csearch_path%3D${schema}`;
}

export class PostgresServer {
  readonly url: string;
  readonly #dir = mkdtempSync(join(tmpdir(), 'quorate-postgres-'));
  readonly #ports: PortBlock;
  readonly #port: number;
  #process: ChildProcess | undefined;
  /** Should the tests end without `destroy`. */
  readonly #quit = (): void => void this.#process?.kill('SIGQUIT');

  private constructor(ports: PortBlock) {
    this.#ports = ports;
    this.#port = ports.take();
    this.url = `postgresql://quorate:unshown-password@127.0.0.1:${this.#port}/postgres`;
  }

  static async create(): Promise<PostgresServer> {
    const server = new PostgresServer(await PortBlock.reserve());
    const { uid, gid } = owner();
    if (uid !== undefined && gid !== undefined) chownSync(server.#dir, uid, gid);
    // With a collation that does not sort by bytes, as most databases have.
    const flags = [
      '-U',
      'quorate',
      '-A',
      'trust',
      '-E',
      'UTF8',
      '--no-sync',
      '--locale=C',
      '--locale-provider=icu',
      '--icu-locale=en',
    ];
    execFileSync(program('initdb'), ['-D', server.#dir, ...flags], { uid, gid, cwd: server.#dir });
    process.once('exit', server.#quit);
    await server.start();
    return server;
  }

  async start(): Promise<void> {
    const flags = ['-D', this.#dir, '-h', '127.0.0.1', '-p', `${this.#port}`, '-k', ''];
    const child = spawn(program('postgres'), flags, {
      ...owner(),
      cwd: this.#dir,
      stdio: 'ignore',
    });
    this.#process = child;
    while (!(await sql(this.url, 'SELECT 1').catch(() => undefined))) {
      if (child.exitCode !== null) throw new Error(`PostgreSQL exited with ${child.exitCode}`);
      await sleep(50);
    }
  }

  /** After a `crash`, the next start must recover from the write-ahead log. */
  async stop(how: 'cleanly' | 'crash'): Promise<void> {
    const child = this.#process;
    this.#process = undefined;
    if (child?.kill(how === 'crash' ? 'SIGQUIT' : 'SIGINT')) await once(child, 'exit');
  }

  async destroy(): Promise<void> {
    await this.stop('crash');
    process.off('exit', this.#quit);
    this.#ports.release();
    rmSync(this.#dir, { recursive: true, force: true });
  }
}

/** Under `test:postgres`, the URL for one more directory. Otherwise undefined, which means Level. */
export async function newDatabase(): Promise<string | undefined> {
  const url = process.env.QUORATE_TEST_POSTGRES;
  return url === undefined ? undefined : newSchemaIn(url);
}
