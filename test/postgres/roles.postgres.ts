import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { verifyKey } from '@quorate/core/client';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { placeOf } from '../../packages/directory/src/index.js';
import { directoryLimits } from '../../packages/directory/src/limits.js';
import { failureOf } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { DirectoryFolder } from '../support/directory-folder.js';
import { listen } from '../support/loopback.js';
import { newDatabase, newSchemaIn, PostgresServer, sql } from '../support/postgres.js';

const key = '11'.repeat(32);
let cluster: Cluster;

beforeAll(async () => {
  cluster = await Cluster.start('shamir');
});
afterAll(() => cluster.destroy());

async function create(name, ...flags) {
  const folder = await DirectoryFolder.create(cluster, name, ...flags);
  onTestFinished(() => folder.stop());
  return folder;
}

const registered = (server, name) =>
  expect.poll(async () => (await server.register(name, key)).status).toBe(200);
const published = (folder, server, name) =>
  expect
    .poll(async () => verifyKey(folder.pins, name, await server.ask(`/keys?name=${name}`)).key)
    .toBe(key);

test('a standby takes over from a frozen writer, which then stands by', async () => {
  const folder = await create('frozen', '--database', await newDatabase());
  const writer = await folder.serve();
  const standby = await folder.serve({ port: cluster.ports.take() });
  await registered(writer, 'before');
  expect(await standby.register('early', key)).toMatchObject({ status: 503, code: 'busy' });

  writer.child.kill('SIGSTOP');
  await registered(standby, 'after');
  writer.child.kill('SIGCONT');
  expect((await writer.register('late', key)).status).toBe(503);
  await expect.poll(() => writer.ask('/healthz')).toMatchObject({ status: 200, role: 'standby' });
  for (const name of ['before', 'after']) await published(folder, writer, name);
});

test('a reader needs no right to write, and all outlast a database that goes away', async () => {
  const database = await PostgresServer.create();
  onTestFinished(() => database.destroy());
  const folder = await create('outage', '--database', database.url);
  const writer = await folder.serve();
  await sql(database.url, 'CREATE ROLE reader LOGIN; GRANT SELECT ON quorate_directory TO reader');
  folder.configure({ database: database.url.replace('quorate:', 'reader:') });
  const reader = await folder.serve({ port: cluster.ports.take(), readOnly: true });
  await registered(writer, 'before');
  await published(folder, reader, 'before');
  expect(await reader.register('refused', key)).toMatchObject({ status: 403, code: 'read-only' });

  await database.stop('crash');
  for (const server of [writer, reader]) {
    expect(await server.ask('/keys?name=before')).toMatchObject({
      status: 503,
      code: 'store-failed',
    });
    expect((await server.ask('/healthz')).problems).toContain('The store cannot be read.');
  }
  await database.start();
  await registered(writer, 'after');
  await published(folder, reader, 'after');
  for (const server of [writer, reader])
    await expect.poll(() => server.ask('/healthz')).toMatchObject({ status: 200 });
});

test('a writer whose writes fail is unhealthy until one succeeds', async () => {
  const url = await newDatabase();
  const folder = await create('full', '--database', url);
  const writer = await folder.serve();
  await registered(writer, 'before');
  await published(folder, writer, 'before');
  await sql(url, 'ALTER TABLE quorate_directory ADD CONSTRAINT full_disk CHECK (false) NOT VALID');
  expect((await writer.register('after', key)).code).toBe('store-failed');
  await expect
    .poll(() => writer.log.filter(({ msg }) => msg === 'took over').length)
    .toBeGreaterThan(1);
  expect(await writer.ask('/healthz')).toMatchObject({
    status: 503,
    problems: [expect.stringContaining('store-failed')],
  });
  await sql(url, 'ALTER TABLE quorate_directory DROP CONSTRAINT full_disk');
  await expect.poll(() => writer.ask('/healthz')).toMatchObject({ status: 200, role: 'writer' });
});

test('a writer gives up its lock when the database falls silent', async () => {
  vi.spyOn(directoryLimits, 'writerSilenceMs', 'get').mockReturnValue(3000);
  onTestFinished(() => void vi.restoreAllMocks());
  const url = new URL(await newDatabase());
  const links = [];
  const serverPort = Number(url.port);
  const relay = createServer((near) => {
    const far = connect(serverPort, '127.0.0.1').on('error', () => undefined);
    links.push(far);
    near.pipe(far).pipe(near);
  });
  url.port = `${await listen(relay)}`;
  const place = await placeOf('', url.href);
  await place.create([]);
  const { ended } = await (await place.open()).claim();
  for (const far of links) far.unpipe();
  await expect.poll(() => ended.aborted, { timeout: 60_000 }).toBe(true);
  for (const far of links) far.destroy();
});

test('an idle writer outlasts a limit on idle sessions', async () => {
  vi.spyOn(directoryLimits, 'writerSilenceMs', 'get').mockReturnValue(4000);
  onTestFinished(() => void vi.restoreAllMocks());
  const url = `${await newDatabase()}%20-cidle_session_timeout%3D4000`;
  const place = await placeOf('', url);
  await place.create([]);
  const writer = await (await place.open()).claim();
  onTestFinished(() => writer.release());
  // This connection is younger than the writer's, so the limit has passed for those when it ends.
  const idle = new pg.Client(url).on('error', () => undefined);
  await idle.connect();
  await new Promise((resolve) => idle.once('end', resolve));
  expect(await writer.aside.getMany(['key'])).toEqual([undefined]);
});

test('a writer whose term has passed cannot write, even if it still seems to hold the lock', async () => {
  const url = await newDatabase();
  const place = await placeOf('', url);
  await place.create([]);
  const database = await place.open();
  onTestFinished(() => database.close());
  const writer = await database.claim();
  await sql(url, 'UPDATE quorate_directory_writer SET term = term + 1');
  await expect(writer.write([['key', Buffer.of(1)]])).rejects.toThrow(
    'another writer has taken over',
  );
  expect(await database.getMany(['key'])).toEqual([undefined]);
});

test('a Level store moves over with its open promises, also after a move that was cut off', async () => {
  const folder = await create('moved');
  const onLevel = await folder.serve();
  await registered(onLevel, 'before');
  await published(folder, onLevel, 'before');
  const [url, occupied] = [await newDatabase(), await newDatabase()];
  const moveTo = (database) => ['move', '--dir', folder.dir, '--database', database];
  expect(failureOf(await folder.run(...moveTo(url))).code).toBe('store-locked');
  await cluster.json('namespace', 'disable', 'moved');
  await registered(onLevel, 'promised');
  const answer = await onLevel.ask('/keys?name=promised');
  await folder.stop();

  await (await placeOf('', occupied)).create([[['key', Buffer.of(1)]]]);
  expect(failureOf(await folder.run(...moveTo(occupied))).code).toBe('folder-not-empty');
  const settings = `${folder.dir}/directory.json`;
  const unmoved = readFileSync(settings);
  await folder.json(...moveTo(url));
  writeFileSync(settings, unmoved);
  renameSync(`${folder.dir}/store.moved`, `${folder.dir}/store`);
  const { stdout } = await folder.run(...moveTo(url));
  expect(stdout).toMatch(/^Moved \d+ rows to postgresql:\/\/127/);
  expect(existsSync(`${folder.dir}/store`)).toBe(false);
  expect(statSync(settings).mode & 0o077).toBe(0);

  const onPostgres = await folder.serve();
  expect(await onPostgres.ask('/keys?name=promised')).toEqual(answer);
  await cluster.json('namespace', 'enable', 'moved');
  for (const name of ['before', 'promised']) await published(folder, onPostgres, name);
});

test('a database that cannot be used is named without its password, and the folder stays free', async () => {
  const init = (url) =>
    DirectoryFolder.create(cluster, 'again', '--database', url).then(
      (folder) => folder.dir,
      String,
    );
  const url = process.env.QUORATE_TEST_POSTGRES;
  const failure = await init(`${url}-missing`);
  expect(failure).toMatch(/\[store-failed\].*database "postgres-missing" does not exist/);
  expect(failure.split('exited with')[1]).not.toContain('unshown-password');
  for (const wrong of [
    'mysql://localhost/keys',
    `${url}?ssl=require`,
    url.replace('unshown', '100%e9'),
  ]) {
    expect(await init(wrong)).toContain('[usage]');
  }
  expect(await init(`${url}?sslrootcert=${cluster.path('missing.pem')}`)).toMatch(
    /\[file-unreadable\].*missing.pem/,
  );
  expect(await init(await newSchemaIn(url))).toBe(cluster.path('again'));
});
