// The release makes all that a directory and its users store, and main carries on from it.
import { verifyKey } from '@quorate/core/client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { builds, main, released } from './builds.js';
import { readJson, writeJson } from './files.js';
import { formatsBy, formatsUnder } from './formats.js';
import { documentsAt } from './http.js';
import { founders, refusalIn, settled } from './quorum.js';
import { keyOf, ServedDirectory } from './served-directory.js';

const names = ['changed', 'strict', 'favoured', 'waiting'];
/** What the release served and printed. */
const before = {};
let cluster: Cluster;
let directory: ServedDirectory;

const old = (...args) => cluster.commandOf(released).json(...args);
const keyFor = async (name) =>
  verifyKey(directory.pins, name, await directory.get(`/keys?name=${name}`)).key;

/** Every answer about the names, and every audit blob. */
async function served() {
  const listing = '/?list-type=2';
  const blobs = [...(await directory.get(listing)).matchAll(/<Key>(.*?)<\/Key>/g)];
  const { publishedEpoch } = await directory.get('/status');
  expect(blobs).toHaveLength(publishedEpoch);
  const routes = ['/keys', '/akd/lookup', '/akd/history'];
  return documentsAt(directory.pins.url, [
    '/status',
    ...routes.flatMap((route) => names.map((name) => `${route}?name=${name}`)),
    ...blobs.map(([, key]) => `/${key}`),
  ]);
}

async function registerAndWait(name, ...flags) {
  await old(...directory.asOwner('register', name, ...flags));
  await directory.published();
}

// One directory lives through all of these, in order. Its formats do not depend on the scheme.
beforeAll(async () => {
  cluster = await Cluster.createWith(released, 'shamir');
  await cluster.start(...founders);
  await settled(cluster, founders);
  directory = await ServedDirectory.create(cluster, cluster.commandOf(released));
  await directory.publish(released);

  await registerAndWait('changed', '--key', keyOf(1));
  before.oldAnswer = await directory.get('/keys?name=changed');
  await registerAndWait('changed', '--key', keyOf(2));
  await old(...directory.asOwner('monitor', 'changed'));
  const { signedEpoch } = await directory.get('/status');
  await registerAndWait('changed', '--key', keyOf(3));
  const { publicKey } = await old('keygen', '--dir', cluster.path('strict-key'));
  await registerAndWait('strict', '--key', publicKey, '--policy', 'strict');
  before.broken = await directory.breakPromise(released, cluster.commandOf(released));

  await directory.stop();
  const pruning = ['directory', 'prune', '--dir', directory.dir, '--through', `${signedEpoch}`];
  expect(await old(...pruning)).toEqual({ pruned: 1 });
  await directory.holdBack(released);
  before.history = await old('directory', 'history', 'changed', ...directory.pinning);
  before.waiting = await old(...directory.asOwner('register', 'waiting', '--key', keyOf(4)));
  before.served = await served();
  await directory.stop();
});
afterAll(() => Promise.all([directory?.stop(), cluster?.destroy()]));

test('the release made every format that this scenario answers for', () => {
  expect(formatsUnder(cluster.dir)).toEqual(expect.arrayContaining(formatsBy.directory));
});

test('settings and store: main gives every answer and blob that the release gave', async () => {
  await directory.serve(main, '--read-only');
  expect(before.served['/status'].promises).toBe(1);
  expect(await served()).toMatchObject(before.served);
});

test('pins: they verify the same history, with its pruned version', async () => {
  const history = await cluster.json('directory', 'history', 'changed', ...directory.pinning);
  expect(history).toMatchObject(before.history);
  expect(history.versions.map(({ key }) => key)).toEqual([undefined, keyOf(2), keyOf(3)]);
});

test('state: it refuses a root from before the one that it has seen', async () => {
  const answer = writeJson(cluster.path('old-answer.json'), before.oldAnswer);
  const lookup = directory.asOwner('lookup', 'changed', '--answer', answer, '--json');
  expect(refusalIn(await cluster.run(...lookup))).toEqual({ status: 1, code: 'root-rollback' });
});

test('state: it knows which versions its owner checked, and which they made since', async () => {
  const report = await cluster.json(...directory.asOwner('monitor', 'changed'));
  expect(report).toMatchObject({ findings: [], checkedThrough: 3 });
});

test('broken promise: it is still proven', async () => {
  const verdict = await cluster.json(
    'directory',
    'verify-evidence',
    before.broken,
    ...directory.pinning,
  );
  const culprit = directory.pins.directoryKey;
  expect(verdict).toMatchObject({ valid: true, name: 'cheated', key: keyOf(8), culprit });
});

test('store and state: an open promise is watched, and kept in its epoch', async () => {
  const { promise } = before.waiting;
  const open = () => readJson(directory.statePath('waiting')).names.flatMap((one) => one.promises);
  await cluster.json(...directory.asOwner('monitor', 'waiting'));
  expect(open()).toEqual([promise]);

  await directory.publish(main);
  const { versions } = await cluster.json(...directory.asOwner('history', 'waiting'));
  expect(versions).toMatchObject([{ key: keyOf(4), epoch: promise.dueEpoch }]);
  expect(open()).toEqual([]);
});

test('store: a strict name stays strict', async () => {
  expect((await directory.register('strict', keyOf(5))).body.code).toBe('policy-violated');
  const signed = ['--policy', 'normal', '--sign-with', cluster.path('strict-key')];
  await cluster.json(...directory.asOwner('register', 'strict', '--key', keyOf(5), ...signed));
  await directory.published();
  expect(await keyFor('strict')).toBe(keyOf(5));
});

test.each([
  ['released', 'main'],
  ['main', 'released'],
])('the %s build takes the folder back from the %s, with an open promise', async (next, last) => {
  const name = `promised-by-${last}`;
  names.push(name);
  await directory.holdBack(builds[last]);
  await directory.register(name, keyOf(6));
  const left = await served();

  await directory.serve(builds[next], '--read-only');
  // Main may answer with more fields than the release, and never with fewer.
  const answers = { [last]: left, [next]: await served() };
  expect(answers.main).toMatchObject(answers.released);
  await directory.publish(builds[next]);
  expect(await keyFor(name)).toBe(keyOf(6));
  expect(await keyFor('changed')).toBe(keyOf(3));
});
