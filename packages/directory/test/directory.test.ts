import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifyAuditProof } from '@quorate/core/akd';
import { utf8ToBytes } from '@quorate/core/bytes';
import { verifyAbsence, verifyHistory, verifyLookup } from '@quorate/core/lookup';
import { Level } from 'level';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { withFlippedBit } from '../../../test/support/damage.js';
import { parseListing } from '../../node/src/log-kinds/akd/listing.js';
import { listBlobs } from '../src/service/bucket.js';
import { Directory } from '../src/store/directory.js';

const vrfSecret = new Uint8Array(32).fill(7);
const whatsApp = { name: 'whatsapp_v1' };
const user1 = utf8ToBytes('user-1');
const user2 = utf8ToBytes('user-2');

const entry = (name, value) => ({ name, value: utf8ToBytes(value) });
const textOf = ({ value }) => new TextDecoder().decode(value);
const refusal = (code) => expect.objectContaining({ code });

async function closing(opening) {
  const directory = await opening;
  onTestFinished(() => directory.close());
  return directory;
}

async function create(options = {}) {
  const path = join(scratchDir(), 'store');
  const creating = Directory.create(path, { configuration: whatsApp, vrfSecret, ...options });
  return { path, directory: await closing(creating) };
}

async function withThreeVersions(options) {
  const created = await create(options);
  await created.directory.publish([entry(user1, 'a'), entry(user2, 'x')]);
  for (const value of 'bc') await created.directory.publish([entry(user1, value)]);
  return created;
}

test.each([whatsApp, { name: 'experimental', domainLabel: 'Test' }])(
  'after reopening, every epoch still has its proofs under $name',
  async (configuration) => {
    const created = await withThreeVersions({ configuration });
    await created.directory.close();
    const directory = await closing(Directory.open(created.path, { vrfSecret }));

    for (const [index, value] of [...'abc'].entries()) {
      const epoch = index + 1;
      const { step, blob } = directory.auditBlob(epoch);
      expect(verifyAuditProof(configuration, step, blob).inserted).toBe(2);
      const proof = directory.lookup(user1, { epoch });
      expect(textOf(verifyLookup(directory.view(epoch), user1, proof))).toBe(value);
    }
    for (const [mostRecent, values] of [
      [undefined, 'cba'],
      [2, 'cb'],
    ]) {
      const proof = directory.history(user1, { mostRecent });
      const history = verifyHistory(directory.view(), user1, proof, { mostRecent });
      expect(history.map(textOf).join('')).toBe(values);
    }
  },
);

test('a name without a value has no lookup, and its absence can be proven', async () => {
  const { directory } = await create();
  await directory.publish([entry(user1, 'a')]);
  expect(() => verifyAbsence(directory.view(), user2, 1, directory.absence(user2))).not.toThrow();
  expect(() => directory.lookup(user2)).toThrow(refusal('name-unregistered'));
  expect(() => directory.lookup(user1, { epoch: 2 })).toThrow(refusal('not-found'));
});

test('a batch that is refused or changes nothing makes no epoch', async () => {
  const { directory } = await create();
  const first = await directory.publish([entry(user1, 'a')]);
  const twice = [entry(user2, 'x'), entry(user1, 'b'), entry(user1, 'c')];
  await expect(directory.publish(twice)).rejects.toEqual(refusal('name-repeated'));
  const large = [entry(user2, 'x'.repeat(2 ** 16 + 1))];
  await expect(directory.publish(large)).rejects.toEqual(refusal('limit-exceeded'));
  expect(await directory.publish([entry(user1, 'a')])).toEqual(first);
  expect([...directory.versions(user2)]).toEqual([]);
  expect(await directory.publish([], { evenIfUnchanged: true })).toEqual({ ...first, epoch: 2 });
});

test('pruning erases only values that were replaced by then', async () => {
  const { directory } = await withThreeVersions();
  const view = directory.view();
  expect(await directory.prune(2)).toBe(1);
  expect(await directory.prune(2)).toBe(0);
  const history = verifyHistory(view, user1, directory.history(user1), { allowPruned: true });
  expect(history.map(textOf)).toEqual(['c', 'b', '']);
  expect(textOf(verifyLookup(view, user2, directory.lookup(user2)))).toBe('x');
});

test('the cache keeps to its bound', async () => {
  const { directory } = await create({ cachedBranchesMax: 4 });
  const names = Array.from({ length: 20 }, (_, index) => utf8ToBytes(`user-${index}`));
  await directory.publish(names.map((name) => entry(name, 'a')));
  expect(textOf(verifyLookup(directory.view(), user1, directory.lookup(user1)))).toBe('a');
  expect(directory.cachedBranches).toBeLessThanOrEqual(4);
});

test('read-only, it answers and refuses every write', async () => {
  const created = await withThreeVersions();
  await expect(Directory.open(created.path, { vrfSecret })).rejects.toEqual(
    refusal('store-locked'),
  );
  await created.directory.close();
  const directory = await closing(Directory.open(created.path, { vrfSecret, readOnly: true }));
  expect(textOf(directory.lookup(user1))).toBe('c');
  await expect(directory.publish([entry(user1, 'd')])).rejects.toEqual(refusal('read-only'));
  await expect(directory.prune(3)).rejects.toEqual(refusal('read-only'));
});

test('it refuses a store that is missing, newer, or of another key', async () => {
  const { path, directory } = await create();
  await directory.close();
  const open = (at, secret = vrfSecret) =>
    expect(Directory.open(at, { vrfSecret: secret })).rejects;
  await open(`${path}-missing`).toEqual(refusal('folder-damaged'));
  expect(existsSync(`${path}-missing`)).toBe(false);
  await open(path, new Uint8Array(32)).toEqual(refusal('folder-damaged'));
  const level = new Level(path, { valueEncoding: 'json' });
  await level.put('format', { version: 2 });
  await level.close();
  await open(path).toEqual(refusal('version-unsupported'));
});

test('the bucket lists in text order, by prefix and in pages', async () => {
  const { directory } = await create();
  while (directory.epoch < 12) await directory.publish([], { evenIfUnchanged: true });
  const epochsUnder = (prefix) => {
    const keys = [];
    for (let after = ''; after !== undefined; ) {
      const page = parseListing(listBlobs(directory, { prefix, after, keysMax: 2 }));
      keys.push(...page.keys);
      after = page.next;
    }
    return keys.map((key) => Number.parseInt(key, 10));
  };
  expect(epochsUnder('')).toEqual([1, 10, 11, 12, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect(epochsUnder('1')).toEqual([1, 10, 11, 12]);
  expect(epochsUnder('1/')).toEqual([1]);
  expect(['13/', '0/', 'x'].flatMap(epochsUnder)).toEqual([]);
});

test('a flipped bit in its log stops a directory, which would otherwise forget an epoch', async () => {
  const path = join(scratchDir(), 'store');
  const directory = await Directory.create(path, { configuration: whatsApp, vrfSecret });
  await directory.publish([entry(user1, 'first')]);
  await directory.close();
  const log = join(
    path,
    readdirSync(path).find((name) => name.endsWith('.log')),
  );
  const bytes = readFileSync(log);
  writeFileSync(log, withFlippedBit(bytes, bytes.length - 100));
  await expect(Directory.open(path, { vrfSecret })).rejects.toMatchObject({
    code: 'folder-damaged',
    message: expect.stringContaining('fails a checksum'),
  });
});
