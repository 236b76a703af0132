import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { AppendOnlySet, verifyAuditProof } from '@quorate/core/akd';
import { utf8ToBytes } from '@quorate/core/bytes';
import { verifyAbsence, verifyHistory, verifyLookup } from '@quorate/core/lookup';
import { treeHasher } from '@quorate/core/tree';
import { expect, test } from 'vitest';
import { buildDir, scratchDir } from '../../../test/support/cli.js';
import { withFlippedBit } from '../../../test/support/damage.js';
import { seededRandom } from '../../../test/support/logs.js';
import { randomLeaves } from '../../core/src/log-kinds/akd/exam.js';
import { parseListing } from '../../node/src/log-kinds/akd/listing.js';
import { jsonBytes } from '../src/database/rows.js';
import { Directory, placeOf } from '../src/index.js';
import { listBlobs } from '../src/service/bucket.js';
import { eraseTrees, eraseValues } from '../src/tree/erasing.js';
import { growTree } from '../src/tree/growth.js';
import { readRoot, StoredTree } from '../src/tree/stored-tree.js';
import { createTree, openTree, scratchPlace, vrfSecret, whatsApp } from './scratch-store.js';

const configurations = [whatsApp, { name: 'experimental', domainLabel: 'Test' }];
const user1 = utf8ToBytes('user-1');
const user2 = utf8ToBytes('user-2');

const entry = (name, value) => ({ name, value: utf8ToBytes(value) });
const users = (count, value) =>
  Array.from({ length: count }, (_, index) => entry(utf8ToBytes(`user-${index}`), value));
const textOf = ({ value }) => new TextDecoder().decode(value);
const refusal = (code) => expect.objectContaining({ code });

async function valueOfName(tree, name, epoch = tree.epoch) {
  return textOf(verifyLookup(await tree.view(epoch), name, await tree.lookup({ name, epoch })));
}

async function withThreeVersions(options) {
  const created = await createTree(options);
  await created.tree.publish([entry(user1, 'a'), entry(user2, 'x')]);
  for (const value of 'bc') await created.tree.publish([entry(user1, value)]);
  return created;
}

test.each(configurations)(
  'after reopening, every epoch still has its proofs under $name',
  async (configuration) => {
    const created = await withThreeVersions({ configuration });
    await created.close();
    const { tree } = await openTree(created.place);

    for (const [index, value] of [...'abc'].entries()) {
      const { step, blob } = await tree.auditBlob(index + 1);
      expect(verifyAuditProof(configuration, step, blob).inserted).toBe(2);
      expect(await valueOfName(tree, user1, index + 1)).toBe(value);
    }
    for (const [mostRecent, values] of [
      [undefined, 'cba'],
      [2, 'cb'],
    ]) {
      const proof = await tree.history({ name: user1, epoch: 3 }, mostRecent);
      const history = verifyHistory(await tree.view(3), user1, proof, { mostRecent });
      expect(history.map(textOf).join('')).toBe(values);
    }
  },
);

test.each(configurations)(
  'a tree grown in turns is the one grown at once, under $name',
  async (configuration) => {
    const { tree } = await createTree({ configuration });
    const parts = { hasher: treeHasher(configuration), tree: new StoredTree(0) };
    const model = new AppendOnlySet(configuration);
    const random = seededRandom('growth');
    // Labels with a long common start keep one branch unfinished over several turns.
    const crowded = randomLeaves(600, random).map((leaf) => ({
      ...leaf,
      label: leaf.label.fill(9, 0, 5),
    }));
    let root = await readRoot(tree.reader, 0);
    for (const leaves of [
      randomLeaves(9, random),
      crowded,
      randomLeaves(251, random),
      randomLeaves(5400, random),
    ]) {
      model.insert(leaves);
      const ahead = [];
      const writeAhead = async (rows) => void ahead.push(...rows);
      const grown = await growTree(
        parts,
        { reader: tree.reader, writeAhead },
        root,
        leaves,
        model.epoch,
      );
      const { step, blob } = model.auditBlob(model.epoch);
      const counts = verifyAuditProof(configuration, step, blob);
      expect(parts.hasher.rootHash(grown.root.value)).toEqual(step.current);
      expect(verifyAuditProof(configuration, step, grown.blob)).toEqual(counts);
      // A binary tree has one branch fewer than it has ends, so none was left out or made in vain.
      const branches = [...ahead, ...grown.branches];
      expect(branches).toHaveLength(counts.inserted + counts.unchanged - 1);
      await tree.writer.write(branches);
      expect(ahead.length > 0).toBe(leaves.length > 5000);
      root = grown.root;
    }
  },
);

test('threads give the same root and the same proofs', async () => {
  const results = [];
  for (const workerScript of [undefined, pathToFileURL(join(buildDir, 'label-worker.js'))]) {
    const { tree } = await createTree({ workerScript });
    results.push([
      await tree.publish(users(70, 'a')),
      await tree.history({ name: user1, epoch: 1 }),
    ]);
  }
  expect(results[1]).toEqual(results[0]);
});

test('a name without a value has no lookup, and its absence can be proven', async () => {
  const { tree } = await createTree();
  const view = await tree.publish([entry(user1, 'a')]);
  const absence = await tree.prover({ name: user2, epoch: 1 }).absence();
  expect(() => verifyAbsence(view, user2, 1, absence)).not.toThrow();
  expect(await tree.lookup({ name: user2, epoch: 1 })).toBeUndefined();
  expect(await tree.lookup({ name: user1, epoch: 0 })).toBeUndefined();
});

test('a batch that is refused or changes nothing makes no epoch', async () => {
  const { tree } = await createTree();
  const first = await tree.publish([entry(user1, 'a')]);
  const twice = [entry(user2, 'x'), entry(user1, 'b'), entry(user1, 'c')];
  await expect(tree.publish(twice)).rejects.toEqual(refusal('name-repeated'));
  const large = [entry(user2, 'x'.repeat(2 ** 16 + 1))];
  await expect(tree.publish(large)).rejects.toEqual(refusal('limit-exceeded'));
  expect(await tree.publish([entry(user1, 'a')])).toEqual(first);
  expect(await tree.lookup({ name: user2, epoch: 1 })).toBeUndefined();
  expect(await tree.publish([], { evenIfUnchanged: true })).toEqual({ ...first, epoch: 2 });
});

test('pruning erases only values that were replaced by then', async () => {
  const { tree } = await withThreeVersions();
  expect(await eraseValues(tree.writer, 2)).toBe(1);
  expect(await eraseValues(tree.writer, 2)).toBe(0);
  const proof = await tree.history({ name: user1, epoch: 3 });
  const history = verifyHistory(await tree.view(3), user1, proof, { allowPruned: true });
  expect(history.map(textOf)).toEqual(['c', 'b', '']);
  expect(await valueOfName(tree, user2)).toBe('x');
});

test('erasing old trees leaves just the branches of the kept one and of later ones', async () => {
  const { tree, directory } = await createTree({ cachedBranchesMax: 0 });
  for (const batch of [users(1, 'a'), users(9, 'a'), [], users(4, 'b'), users(12, 'b')]) {
    await tree.publish(batch, { evenIfUnchanged: true });
  }
  const branches = () => tree.reader.count('branch/');
  const before = await branches();
  const erased = await eraseTrees(tree.writer, 4);
  expect(await branches()).toBe(before - erased);
  expect([await valueOfName(tree, user1, 4), await valueOfName(tree, user1, 5)]).toEqual([
    'b',
    'b',
  ]);

  // An answer that began before the erasure still has its tree.
  await directory.read(async (earlier) => {
    await earlier.publishedEpoch();
    await eraseTrees(tree.writer, 5);
    expect(await valueOfName(earlier, user1, 4)).toBe('b');
  });
  // Twelve first versions, and nine that were replaced, each by two leaves.
  expect(await branches()).toBe(12 + 2 * 9 - 1);
  expect(await eraseTrees(tree.writer, 5)).toBe(0);
  for (const { name } of users(12, '')) expect(await valueOfName(tree, name)).toBe('b');
  const { step, blob } = await tree.auditBlob(2);
  expect(verifyAuditProof(whatsApp, step, blob).inserted).toBe(8);
});

test('the cache keeps to its bound', async () => {
  const { tree, directory } = await createTree({ cachedBranchesMax: 4 });
  await tree.publish(users(20, 'a'));
  expect(await valueOfName(tree, user1)).toBe('a');
  expect(directory.cachedBranches).toBeLessThanOrEqual(4);
});

test('it refuses a store that is missing, newer, or of another key', async () => {
  const open = (place, secret = vrfSecret) =>
    expect(Directory.open(place, { vrfSecret: secret })).rejects;
  await open(await scratchPlace()).toEqual(refusal('folder-damaged'));
  const { place, close } = await createTree();
  await close();
  await open(place, new Uint8Array(32)).toEqual(refusal('folder-damaged'));
  const reopened = await openTree(place);
  await reopened.tree.writer.write([['format', jsonBytes({ version: 3 })]]);
  await reopened.close();
  await open(place).toEqual(refusal('version-unsupported'));
});

test('the bucket lists in text order, by prefix and in pages', async () => {
  const { tree } = await createTree();
  while (tree.epoch < 12) await tree.publish([], { evenIfUnchanged: true });
  const epochsUnder = async (prefix) => {
    const keys = [];
    for (let after = ''; after !== undefined; ) {
      const page = parseListing(await listBlobs(tree, { prefix, after, keysMax: 2 }));
      keys.push(...page.keys);
      after = page.next;
    }
    return keys.map((key) => Number.parseInt(key, 10));
  };
  expect(await epochsUnder('')).toEqual([1, 10, 11, 12, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect(await epochsUnder('1')).toEqual([1, 10, 11, 12]);
  expect(await epochsUnder('1/')).toEqual([1]);
  for (const prefix of ['13/', '0/', 'x']) expect(await epochsUnder(prefix)).toEqual([]);
});

test("a flipped bit in Level's log stops a directory, which would otherwise forget an epoch", async () => {
  const path = join(scratchDir(), 'store');
  const place = await placeOf(path);
  await expect(place.open()).rejects.toEqual(refusal('folder-damaged'));
  expect(existsSync(path)).toBe(false);
  const { tree, close } = await createTree({ place });
  await tree.publish([entry(user1, 'first')]);
  await close();
  const log = join(
    path,
    readdirSync(path).find((name) => name.endsWith('.log')),
  );
  const bytes = readFileSync(log);
  writeFileSync(log, withFlippedBit(bytes, bytes.length - 100));
  await expect(Directory.open(place, { vrfSecret })).rejects.toMatchObject({
    code: 'folder-damaged',
    message: expect.stringContaining('fails a checksum'),
  });
});
