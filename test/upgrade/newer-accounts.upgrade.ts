// What the release makes of accounts that only main can write, and main of names that only the release took.
import { verifyKey } from '@quorate/core/client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { main, released } from './builds.js';
import { founders, refusalIn, settled } from './quorum.js';
import { importReleased } from './release.js';
import { keyOf, ServedDirectory } from './served-directory.js';

const oldLibrary = await importReleased('dist/library.js');
const oddNames = { bob: 1, 'bob ': 2, 'Zoe\u0308': 3, 'Zo\u00eb': 4, 'a\u200bb': 5, ｂｏｂ: 6 };
let cluster: Cluster;
let directory: ServedDirectory;

const answerAbout = (name) => directory.get(`/keys?name=${encodeURIComponent(name)}`);
const oldKeyFor = async (name, options?) =>
  oldLibrary.verifyKey(directory.pins, name, await answerAbout(name), options).key;

/** With main's command, and until it is published. */
async function change(...args) {
  const credential = ['--credential-file', `${directory.dir}/credential.txt`];
  await cluster.json('directory', ...args, ...directory.pinning, ...credential);
  await directory.published();
}

beforeAll(async () => {
  cluster = await Cluster.createWith(released, 'shamir');
  await cluster.start(...founders);
  await settled(cluster, founders);
  directory = await ServedDirectory.create(cluster, cluster.commandOf(released));
  await directory.publish(released);
  for (const [name, digit] of Object.entries(oddNames))
    await directory.register(name, keyOf(digit));
  await directory.published();
});
afterAll(() => Promise.all([directory?.stop(), cluster?.destroy()]));

test("main's command changes a strict key at a released directory", async () => {
  const { publicKey } = await cluster.json('keygen', '--dir', cluster.path('key'));
  await change('register', 'strict', '--key', publicKey, '--policy', 'strict');
  await change(
    'register',
    'strict',
    '--key',
    keyOf(7),
    '--policy',
    'normal',
    '--sign-with',
    cluster.path('key'),
  );
  expect(await oldKeyFor('strict')).toBe(keyOf(7));
});

test('every name that the release stored gives its own key, and can still change it', async () => {
  await directory.publish(main);
  for (const [name, digit] of Object.entries(oddNames)) {
    expect(await cluster.json('directory', 'lookup', name, ...directory.pinning)).toMatchObject({
      name,
      key: keyOf(digit),
    });
  }
  await change('register', 'Zoe\u0308', '--key', keyOf(8));
  expect([await oldKeyFor('Zoe\u0308'), await oldKeyFor('Zo\u00eb')]).toEqual([keyOf(8), keyOf(4)]);
});

test('a released app keeps the key of a strict name with devices, and its monitor sees them come', async () => {
  const { publicKey } = await cluster.json('keygen', '--dir', cluster.path('other-key'));
  const signing = ['--sign-with', cluster.path('other-key')];
  await change('register', 'phones', '--key', publicKey, '--policy', 'strict');
  await directory.holdBack(main);
  const credential = ['--credential-file', `${directory.dir}/credential.txt`];
  await cluster.json(
    'directory',
    'device',
    'add',
    'phones',
    'one',
    '--key',
    keyOf(1),
    ...signing,
    ...directory.pinning,
    ...credential,
  );
  expect(await oldKeyFor('phones', { acceptPromise: true })).toBe(publicKey);

  await directory.publish(main);
  const made = [{ version: 1, key: publicKey, policy: 'strict' }];
  const { findings } = oldLibrary.monitorName(
    directory.pins,
    'phones',
    await answerAbout('phones'),
    made,
  );
  expect(findings).toMatchObject([{ version: 2, problem: 'foreign' }]);
  await change('register', 'phones', '--key', keyOf(2), '--policy', 'normal', ...signing);
  expect(await oldKeyFor('phones')).toBe(keyOf(2));
  expect(verifyKey(directory.pins, 'phones', await answerAbout('phones')).devices).toHaveLength(1);
});

test('a released app takes neither a key that expires nor a closed account', async () => {
  await change('register', 'expiring', '--key', keyOf(1), '--expires', '2999-01-01');
  await change('close', 'bob');
  for (const name of ['expiring', 'bob']) {
    await expect(oldKeyFor(name, { acceptPromise: true })).rejects.toMatchObject({
      code: 'answer-malformed',
    });
  }
});

test('the released directory refuses a store that holds such accounts', async () => {
  await directory.stop();
  const pruning = ['directory', 'prune', '--dir', directory.dir, '--through', '1', '--json'];
  expect(refusalIn(await cluster.commandOf(released).run(...pruning)).code).toBe(
    'version-unsupported',
  );
});
