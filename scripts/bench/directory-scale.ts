// A real directory and quorum take a large import, and then serve lookups.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { Agent, get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { verifyKey } from '@quorate/core/client';
import { quorateProcess } from '../../test/support/cli.js';
import { Cluster } from '../../test/support/cluster.js';
import {
  DirectoryFolder,
  type DirectoryProcess,
  databaseFlags,
} from '../../test/support/directory-folder.js';
import { PostgresServer, sql } from '../../test/support/postgres.js';
import { entryAt } from './directory-workload.js';
import { elapsedMs, figure, printTable } from './measure.js';

const warmUpMs = 5000;
const lookupMs = 20_000;
const connectionsPerServer = 8;
/** Verifying takes far longer than serving, and would take the servers' cores. */
const verifiedPerServer = 50;

function rowAt(index: number): { name: string; key: string } {
  const { name, value } = entryAt(index);
  return { name: Buffer.from(name).toString(), key: Buffer.from(value).toString('hex') };
}

function memoryOf({ child }: DirectoryProcess, field: 'VmHWM' | 'RssFile'): number {
  const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1]) / 1024;
}

async function command(...args: string[]): Promise<void> {
  const { status, stderr } = await quorateProcess(['directory', ...args]);
  if (status !== 0) throw new Error(`quorate directory ${args[0]} failed: ${stderr}`);
}

/** Each lookup is of another name, so that no VRF proof comes from a cache. */
async function lookupsPerSecond(
  folder: DirectoryFolder,
  servers: DirectoryProcess[],
  names: number,
): Promise<number> {
  const agent = new Agent({ keepAlive: true });
  const from = performance.now() + warmUpMs;
  const sample: [index: number, answer: string][] = [];
  let [asked, counted] = [0, 0];
  const keepAsking = async ({ url }: DirectoryProcess): Promise<void> => {
    while (performance.now() < from + lookupMs) {
      const index = (asked++ * 7919) % names;
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        get(`${url}/keys?name=${rowAt(index).name}`, { agent }, resolve).on('error', reject);
      });
      const answer = await text(response);
      if (response.statusCode !== 200) throw new Error(`A lookup failed: ${answer}`);
      if (performance.now() < from || performance.now() > from + lookupMs) continue;
      if (counted++ < verifiedPerServer * servers.length) sample.push([index, answer]);
    }
  };
  await Promise.all(
    servers.flatMap((server) =>
      Array.from({ length: connectionsPerServer }, () => keepAsking(server)),
    ),
  );
  agent.destroy();
  for (const [index, answer] of sample) {
    const { name, key } = rowAt(index);
    if (verifyKey(folder.pins, name, JSON.parse(answer)).key !== key)
      throw new Error(`${name} has another key`);
  }
  return (1000 * counted) / lookupMs;
}

async function readerRates(
  cluster: Cluster,
  folder: DirectoryFolder,
  names: number,
): Promise<number[]> {
  const rates: number[] = [];
  for (const { count, isPinned } of [
    { count: 1, isPinned: false },
    { count: 2, isPinned: false },
    { count: 1, isPinned: true },
    { count: 2, isPinned: true },
  ]) {
    const readers: DirectoryProcess[] = [];
    for (let core = 0; core < count; core++) {
      const reader = folder.start({ port: cluster.ports.take(), readOnly: true });
      if (isPinned)
        execFileSync('taskset', [
          '--all-tasks',
          '--pid',
          '--cpu-list',
          `${core}`,
          `${reader.child.pid}`,
        ]);
      await reader.ready;
      readers.push(reader);
    }
    rates.push(await lookupsPerSecond(folder, readers, names));
    await Promise.all(readers.map((reader) => reader.stop()));
  }
  return rates;
}

async function storeMiB(dir: string, database: string | undefined): Promise<number> {
  if (!database) return Number.parseInt(execFileSync('du', ['-sm', `${dir}/store`]).toString(), 10);
  const [{ bytes }] = await sql(
    database,
    "SELECT pg_total_relation_size('quorate_directory') AS bytes",
  );
  return Number(bytes) / 2 ** 20;
}

async function measure(
  names: number,
  database: string | undefined,
): Promise<{ size: string[]; rates: number[] }> {
  const cluster = await Cluster.start('shamir');
  const folder = await DirectoryFolder.create(cluster, 'keys', ...databaseFlags(database));
  try {
    const file = cluster.path('names.csv');
    const lines = Array.from({ length: names }, (_, index) => Object.values(rowAt(index)).join());
    writeFileSync(file, ['name,key', ...lines].join('\n'));
    const writer = await folder.serve();
    const importMs = await elapsedMs(() => command('import', file, '--dir', folder.dir));
    const { importing } = (await writer.ask('/status')) as { importing?: number };
    if (importing !== 0) throw new Error('The import stood still');
    const [peak, mapped] = [memoryOf(writer, 'VmHWM'), memoryOf(writer, 'RssFile')];
    const grown = await storeMiB(folder.dir, database);
    const eraseMs = await elapsedMs(() => command('prune', '--trees', '--dir', folder.dir));
    // Autovacuum would run at some time of its own, perhaps during the lookups.
    if (database) await sql(database, 'VACUUM ANALYZE quorate_directory');
    const size = [
      figure(importMs / 1000, 0, ' s'),
      `${figure(peak, 0, ' MiB')} (${figure(mapped)} mapped from files at the end)`,
      `${figure(grown, 0, ' MiB')}, then ${figure(await storeMiB(folder.dir, database), 0, ' MiB')}`,
      figure(eraseMs / 1000, 0, ' s'),
    ];
    const rates = database
      ? await readerRates(cluster, folder, names)
      : [await lookupsPerSecond(folder, [writer], names)];
    return { size, rates };
  } finally {
    await Promise.all([folder.stop(), cluster.destroy()]);
  }
}

/** `rows` picks by the store and the count of names, as in `level-100000$`. */
export async function benchDirectoryScale(rows: RegExp): Promise<void> {
  const sizes: string[][] = [];
  const lookups: string[][] = [];
  for (const names of [100_000, 1_000_000]) {
    for (const store of ['Level', 'PostgreSQL']) {
      if (!rows.test(`${store.toLowerCase()}-${names}`)) continue;
      const server = store === 'Level' ? undefined : await PostgresServer.create();
      const { size, rates } = await measure(names, server?.url).finally(() => server?.destroy());
      const title = [names.toLocaleString('en'), store];
      console.error(`Measured ${title.join(' names in ')}: ${[...size, ...rates].join('; ')}`);
      sizes.push([...title, ...size]);
      lookups.push([...title, ...[0, 1, 2, 3].map((column) => figure(rates[column]))]);
    }
  }
  printTable('An import, until the quorum has signed all of it', [
    [
      'Names',
      'Store',
      'Import',
      "Writer's peak memory",
      'Store, before and after erasing old trees',
      'Erasing',
    ],
    ...sizes,
  ]);
  printTable('Lookups a second', [
    [
      'Names',
      'Store',
      'One process',
      'Two readers',
      'One reader on one core',
      'Two readers on a core each',
    ],
    ...lookups,
  ]);
}
