// The commands of a directory's operator and of a name's owner, against real processes.
import { appendFileSync, cpSync, readdirSync, writeFileSync } from 'node:fs';
import { verifyKey } from '@quorate/core/client';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { credential, LocalDirectory } from '../../packages/directory/test/local-directory.js';
import { failureOf, quorate, quorateJson, quorateProcess, spawnQuorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { DirectoryFolder, databaseFlags } from '../support/directory-folder.js';
import { certificateFor, noNetworkSettings } from '../support/loopback.js';
import { newDatabase } from '../support/postgres.js';

const keyOf = (number) => number.toString(16).padStart(64, '0');
const csvOf = (count, first = 0) =>
  Array.from(
    { length: count },
    (_, index) => `user-${first + index},${keyOf(first + index)}\n`,
  ).join('');
let cluster: Cluster;

beforeAll(async () => {
  cluster = await Cluster.start('shamir');
});
afterAll(() => cluster.destroy());

async function create(name, ...flags) {
  const folder = await DirectoryFolder.create(
    cluster,
    name,
    ...databaseFlags(await newDatabase()),
    ...flags,
  );
  onTestFinished(() => folder.stop());
  return folder;
}

function settled(server) {
  const isSettled = ({ promises, importing, signedEpoch, publishedEpoch }) =>
    promises + importing === 0 && signedEpoch === publishedEpoch && signedEpoch > 0;
  return expect.poll(() => server.ask('/status')).toSatisfy(isSettled);
}

async function served(name) {
  const folder = await create(name);
  const server = await folder.serve();
  await settled(server);
  return { folder, server };
}

function write(name, text) {
  writeFileSync(cluster.path(name), text);
  return cluster.path(name);
}

test('an owner makes one strict change after another, without waiting between them', async () => {
  const { folder, server } = await served('owner');
  const [one, two] = ['one', 'two'].map((name) => cluster.path(name));
  const keys = [];
  for (const dir of [one, two]) keys.push((await quorateJson(['keygen', '--dir', dir])).publicKey);
  const codeOf = async (...args) => /error \[(.+?)\]/.exec((await folder.run(...args)).stderr)?.[1];

  await folder.json('register', 'Zoe\u0308', '--key', keys[0], '--policy', 'strict');
  const add = (device, ...flags) => [
    'device',
    'add',
    'Zo\u00eb',
    device,
    '--key',
    keyOf(1),
    ...flags,
  ];
  expect(await codeOf(...add('laptop'))).toBe('policy-violated');
  await folder.json(...add('laptop', '--sign-with', one));
  await folder.json(...add('phone', '--sign-with', one, '--expires', '2999-01-01'));
  await folder.json(
    'register',
    'Zo\u00eb',
    '--key',
    keys[1],
    '--sign-with',
    one,
    '--expires',
    '2998-01-01',
  );
  expect(await codeOf('device', 'remove', 'Zo\u00eb', 'tablet', '--sign-with', two)).toBe(
    'not-found',
  );
  await folder.json('device', 'remove', 'Zo\u00eb', 'laptop', '--sign-with', two);
  await settled(server);
  expect(await folder.json('lookup', 'Zoe\u0308')).toMatchObject({
    name: 'Zo\u00eb',
    key: keys[1],
    version: 5,
    expiresAt: Date.UTC(2998, 0),
    devices: [{ name: 'phone', key: keyOf(1), expiresAt: Date.UTC(2999, 0) }],
  });

  await folder.json('close', 'Zo\u00eb', '--sign-with', two);
  await settled(server);
  expect(await codeOf('lookup', 'Zo\u00eb')).toBe('account-closed');
  expect((await folder.run('history', 'Zo\u00eb')).stdout).toMatch(
    /devices: laptop, phone\n[\s\S]+\(closed\)/,
  );
  expect(await folder.json('monitor', 'Zo\u00eb')).toMatchObject({
    findings: [],
    checkedThrough: 6,
  });
});

test('the owner is told of a foreign device, a pending change and a mistyped name', async () => {
  const { folder, server } = await served('watched');
  await folder.json('register', 'bob', '--key', keyOf(1));
  await settled(server);
  const devices = [{ name: 'spy', key: keyOf(9) }];
  await server.ask('/registrations', { name: 'bob', key: keyOf(1), policy: 'normal', devices });
  await settled(server);
  // Registering the same key again does not make that version the owner's.
  expect((await folder.run('register', 'bob', '--key', keyOf(1))).stderr).toContain(
    'device spy stays',
  );
  expect(await folder.run('monitor', 'bob')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(`You did not add the device spy, with the key ${keyOf(9)}.`),
  });
  expect((await folder.run('monitor', 'bbo')).stderr).toContain('warning: "bbo" is not registered');
  expect(failureOf(await folder.run('lookup', 'bob ')).code).toBe('name-unregistered');
  expect(failureOf(await folder.run('register', 'bob ', '--key', keyOf(2))).code).toBe('usage');

  await cluster.json('namespace', 'disable', 'watched');
  await folder.json('register', 'bob', '--key', keyOf(2), '--drop-devices');
  const { stderr } = await folder.run('register', 'bob', '--key', keyOf(3), '--timeout', '2');
  expect(stderr).toContain('error [registration-pending]: "bob" has a change due in epoch');
  expect(await server.ask('/healthz')).toMatchObject({
    status: 503,
    problems: [expect.stringContaining('namespace-disabled')],
  });
});

test('a name goes on past 256 versions and past one answer, and its owner is sent only the new', async () => {
  // In this process, since a real quorum would take minutes over so many epochs.
  const local = await LocalDirectory.create();
  const { app, url } = await local.serve();
  for (let version = 1; version <= 402; version++) {
    await local.register('busy', { key: keyOf(version), policy: 'normal', signature: null });
  }
  const pins = write(
    'long.json',
    JSON.stringify({ format: 'quorate-pins', version: 1, url, ...local.pins }),
  );
  const env = {
    QUORATE_PINS: pins,
    QUORATE_STATE: cluster.path('long.state.json'),
    QUORATE_CREDENTIAL_FILE: write('long.txt', credential),
  };
  const json = (...args) => quorateJson(['directory', ...args], { env });
  expect(await json('lookup', 'busy')).toMatchObject({ key: keyOf(402), version: 402 });

  const asked = [];
  app.server.on('request', (request) => asked.push(request.url));
  await json('register', 'busy', '--key', keyOf(403));
  await local.publish();
  expect((await json('lookup', 'busy')).version).toBe(403);
  expect(asked).toEqual([
    '/keys?name=busy&from=402',
    '/registrations?from=402',
    '/keys?name=busy&from=402',
  ]);
  expect((await json('history', 'busy')).versions).toHaveLength(403);
});

test('names are imported before it runs and while it runs, all or none', async () => {
  const folder = await create('imported');
  const importing = (file) => ['import', file, '--dir', folder.dir];
  const early = write('early.csv', `name,key\n${csvOf(30)}`);
  expect(await folder.json(...importing(early))).toEqual({
    imported: 30,
    unchanged: 0,
    signed: false,
  });
  const server = await folder.serve();
  await settled(server);

  const bad = write('bad.csv', `name,key\n${csvOf(2500, 30)}broken,abc\nuser-1,${keyOf(7)}\n`);
  const refused = await folder.run(...importing(bad));
  expect(refused.status).toBe(1);
  expect(refused.stderr).toMatch(
    /line 2502: .*"abc".*\n.*line 2503: "user-1" is registered.*\nerror \[rows-invalid\]/,
  );
  const cut = write('cut.csv', Buffer.from(`name,key\n${csvOf(2500, 30)}\xff`, 'latin1'));
  expect(failureOf(await folder.run(...importing(cut))).code).toBe('file-unreadable');

  await expect.poll(() => server.log).toContainEqual(expect.objectContaining({ job: '/import' }));
  expect(failureOf(await folder.run('lookup', 'user-30')).code).toBe('name-unregistered');

  const input = `name,key\n${csvOf(100)}`;
  const piped = await quorateProcess(['directory', ...importing('-'), '--json'], { input });
  expect(JSON.parse(piped.stdout)).toEqual({ imported: 70, unchanged: 30, signed: true });
  expect((await folder.json('lookup', 'user-99')).key).toBe(keyOf(99));
  expect(failureOf(await folder.run('lookup', 'user-100')).code).toBe('name-unregistered');
});

test('an import whose command is killed leaves nothing', async () => {
  const { folder, server } = await served('killed');
  const command = spawnQuorate(['directory', 'import', '-', '--dir', folder.dir]);
  onTestFinished(() => void command.kill('SIGKILL'));
  command.stdin.on('error', () => undefined).write(`name,key\n${csvOf(3000)}`);
  // A strict name needs a real key, so this is refused either way, and the code tells how.
  const probe = async () =>
    (await server.ask('/registrations', { name: 'user-5', key: keyOf(0), policy: 'strict' })).code;
  await expect.poll(probe).toBe('registration-pending');
  command.kill('SIGKILL');
  await expect.poll(probe).toBe('usage');
  expect((await server.ask('/status')).importing).toBe(0);
});

test('it is pruned and backed up while it serves, and a backup carries on if it missed no key', async () => {
  const folder = await create('kept');
  let server = await folder.serve();
  await settled(server);
  const backUp = (out) => folder.json('backup', '--dir', folder.dir, '--out', cluster.path(out));
  const restoring = async (from, to) => [
    'restore',
    cluster.path(from),
    '--dir',
    cluster.path(to),
    ...databaseFlags(await newDatabase()),
  ];
  await folder.json('import', write('kept.csv', `name,key\n${csvOf(50)}`), '--dir', folder.dir);
  await backUp('stale');
  await folder.json('register', 'user-1', '--key', keyOf(100));
  await settled(server);
  const erased = await folder.json('prune', '--dir', folder.dir, '--through', '1000000', '--trees');
  expect(erased).toEqual({ pruned: 1, branches: expect.toSatisfy((count) => count > 0) });
  // This backup holds an open promise, in an epoch that is sealed and not yet signed.
  await cluster.json('namespace', 'disable', 'kept');
  const { promise } = await server.register('late', keyOf(100));
  await expect
    .poll(() => server.ask('/status'))
    .toMatchObject({ publishedEpoch: promise.dueEpoch });
  const { signedEpoch } = await backUp('fresh');
  await folder.stop();
  await cluster.json('namespace', 'enable', 'kept');
  folder.configure({ heartbeatSeconds: 0.1 });
  server = await folder.serve();
  await expect
    .poll(async () => (await server.ask('/status')).signedEpoch)
    .toBeGreaterThan(signedEpoch + 2);
  await folder.stop();

  await folder.json(...(await restoring('stale', 'from-stale')));
  const stale = await folder.serve({ dir: cluster.path('from-stale') });
  await expect
    .poll(() => stale.log)
    .toContainEqual(expect.objectContaining({ code: 'folder-damaged' }));
  expect(await stale.register('user-2', keyOf(100))).toMatchObject({ status: 503, code: 'busy' });
  const importing = ['import', cluster.path('kept.csv'), '--dir', cluster.path('from-stale')];
  expect(failureOf(await folder.run(...importing)).code).toBe('busy');
  expect((await stale.ask('/healthz')).status).toBe(503);
  await folder.stop();

  await folder.json(...(await restoring('fresh', 'from-fresh')));
  const fresh = await folder.serve({ dir: cluster.path('from-fresh') });
  await expect.poll(async () => (await fresh.register('user-2', keyOf(100))).status).toBe(200);
  await settled(fresh);
  for (const name of ['user-1', 'user-2', 'late'])
    expect((await folder.json('lookup', name)).key).toBe(keyOf(100));
  expect((await cluster.get('node-1', '/evidence')).evidence).toEqual([]);

  for (const [backup, file] of [
    ['fresh', 'store.rows'],
    ['stale', 'identity.json'],
  ]) {
    appendFileSync(cluster.path(backup, file), 'extra AAAA\n');
    const result = await folder.run(...(await restoring(backup, 'from-altered')));
    expect(failureOf(result).code).toBe('folder-damaged');
    expect(readdirSync(cluster.path('from-altered'))).toEqual([]);
  }
});

test('a command on a copy of the folder does not reach the running original', async () => {
  const { folder, server } = await served('original');
  cpSync(folder.dir, cluster.path('copy'), { recursive: true });
  await folder.run(
    'import',
    write('copy.csv', `name,key\n${csvOf(1)}`),
    '--dir',
    cluster.path('copy'),
  );
  await settled(server);
  expect(failureOf(await folder.run('lookup', 'user-0')).code).toBe('name-unregistered');
});

test('what one directory exports, a new one imports', async () => {
  const [{ folder, server }, next] = [await served('lost'), await served('anew')];
  const { publicKey } = await quorateJson(['keygen', '--dir', cluster.path('strict-key')]);
  await folder.json(
    'register',
    'a',
    '--key',
    publicKey,
    '--policy',
    'strict',
    '--expires',
    '2999-01-01',
  );
  for (const [name, key] of [
    ['ab', 1],
    ['ab', 2],
    ['gone', 3],
  ])
    await folder.json('register', name, '--key', keyOf(key));
  await folder.json('close', 'gone');
  await settled(server);
  const out = cluster.path('names.jsonl');
  expect(await folder.json('export', '--dir', folder.dir, '--out', out)).toMatchObject({
    exported: 2,
    leftOut: 1,
  });
  await next.folder.json('import', out, '--dir', next.folder.dir);
  const keyFor = async (name) =>
    verifyKey(next.folder.pins, name, await next.server.ask(`/keys?name=${name}`));
  expect(await keyFor('a')).toMatchObject({
    key: publicKey,
    policy: 'strict',
    expiresAt: Date.UTC(2999, 0),
  });
  expect((await keyFor('ab')).key).toBe(keyOf(2));
});

test('it serves HTTPS from a certificate file', async () => {
  const { path, key } = await certificateFor('127.0.0.1');
  const port = cluster.ports.take();
  const url = `https://127.0.0.1:${port}`;
  const folder = await create(
    'secure',
    '--tls-cert',
    path,
    '--tls-key',
    write('key.pem', key),
    '--url',
    url,
  );
  const server = await folder.serve({ port });
  await expect
    .poll(() => server.log)
    .toContainEqual(expect.objectContaining({ msg: 'epoch signed' }));
  const lookup = ['directory', 'lookup', 'a', '--pins', `${folder.dir}/pins.json`];
  const codeWith = async (env) =>
    failureOf(await quorate(lookup, { env: { ...noNetworkSettings, ...env } })).code;
  expect(await codeWith({})).toBe('unreachable');
  expect(await codeWith({ SSL_CERT_FILE: path })).toBe('name-unregistered');
  expect(await server.stop('SIGTERM')).toBe(0);
});
