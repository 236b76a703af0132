import { verifyKey } from '@quorate/core/client';
import { afterEach, expect, test, vi } from 'vitest';
import { directoryLimits } from '../src/limits.js';
import { bindingOf, LocalDirectory, newSigner } from './local-directory.js';

const [first, second] = [newSigner(), newSigner()];
const refusal = (code) => expect.objectContaining({ code });
const rowOf = (name, changes?) => ({ name, key: first.publicKey, policy: 'normal', ...changes });
const keyOf = async (local, name) => verifyKey(local.pins, name, await local.answer(name));
const storedRows = (local) => local.directory.database.count('import/');

async function* numbered(rows) {
  for (const [index, row] of rows.entries()) yield { line: index + 1, ...row };
}

/** More than one write's worth, and then whatever `end` does. */
async function* longFile(end) {
  yield* numbered(Array.from({ length: 2001 }, (_, index) => rowOf(`user-${index}`)));
  await end();
}

afterEach(() => {
  vi.restoreAllMocks();
});

test('an import that spans epochs is finished after restarts, and holds its names meanwhile', async () => {
  vi.spyOn(directoryLimits, 'importedPerEpochMax', 'get').mockReturnValue(2);
  const local = await LocalDirectory.create();
  const expiresAt = Date.now() + 3_600_000;
  const rows = [
    rowOf('a'),
    rowOf('b', { policy: 'strict' }),
    rowOf('a'),
    rowOf('c', { expiresAt }),
  ];
  expect(await local.registry.imports.store(numbered(rows))).toMatchObject({
    imported: 3,
    unchanged: 1,
  });
  const expectHeld = (name) =>
    expect(local.promise(name, bindingOf(second))).rejects.toEqual(refusal('registration-pending'));

  await local.restart();
  await expectHeld('a');
  await expect(local.registry.imports.store(numbered([rowOf('e')]))).rejects.toEqual(
    refusal('busy'),
  );
  await local.registry.seal();
  await local.restart();
  await expectHeld('a');
  await expectHeld('c');
  await local.publish();
  await local.register('d', bindingOf(second));

  expect(await Promise.all([...'abcd'].map((name) => keyOf(local, name)))).toMatchObject([
    { key: first.publicKey, policy: 'normal' },
    { key: first.publicKey, policy: 'strict' },
    { key: first.publicKey, expiresAt },
    { key: second.publicKey },
  ]);
  expect([local.registry.imports.waiting, await storedRows(local)]).toEqual([0, 0]);
  expect(await local.registry.imports.store(numbered(rows))).toMatchObject({
    imported: 0,
    unchanged: 4,
  });
});

test('each bad row is named by its line, and then no row is imported', async () => {
  const local = await LocalDirectory.create();
  await local.register('held', bindingOf(second));
  await local.promise('promised', bindingOf(second));
  const report = await local.registry.imports.store(
    numbered([
      rowOf('good'),
      rowOf('good', { key: second.publicKey }),
      { reason: 'The reader says so.' },
      rowOf('held'),
      rowOf('promised'),
      rowOf('weak', { key: '00'.repeat(32), policy: 'strict' }),
      rowOf('late', { expiresAt: 1000 }),
    ]),
  );
  const words = [
    'on line 1 too',
    'reader says',
    'registered already',
    'registered already',
    'Ed25519',
    'has passed',
  ];
  expect(report).toMatchObject({
    imported: 0,
    badRowCount: 6,
    badRows: words.map((reason, index) => ({
      line: index + 2,
      reason: expect.stringContaining(reason),
    })),
  });
  await local.publish();
  await expect(keyOf(local, 'good')).rejects.toEqual(refusal('name-unregistered'));
  expect(await storedRows(local)).toBe(0);
});

test.each([
  ['its file', async () => undefined],
  ['the writer', (local) => local.registry.tree.writer.release()],
])('nothing is imported if %s fails half-way', async (_what, fail) => {
  const local = await LocalDirectory.create();
  const importing = local.registry.imports.store(
    longFile(async () => {
      // An epoch that passes meanwhile takes none of the rows.
      await local.publish();
      expect(await storedRows(local)).toBe(2000);
      vi.spyOn(directoryLimits, 'importWaitMs', 'get').mockReturnValue(1);
      await expect(local.registry.importRows(numbered([]))).rejects.toEqual(refusal('busy'));
      await fail(local);
      throw new Error('cut off');
    }),
  );
  await expect(importing).rejects.toThrow('cut off');
  await local.restart();
  expect(await storedRows(local)).toBe(0);
  await local.register('user-0', bindingOf(second));
  expect((await keyOf(local, 'user-0')).version).toBe(1);
});
