// What every database behind the seam must do.
import { QuorateError } from '@quorate/core';
import { expect, onTestFinished, test } from 'vitest';
import { pageBytes } from '../src/database/database.js';
import { locationOf } from '../src/database/place.js';
import { pagesOf } from '../src/database/rows.js';
import { scratchPlace } from './scratch-store.js';

const row = (key, text = key) => [key, Buffer.from(text)];
const refusal = (code) => expect.objectContaining({ code });
const textsIn = async (reader, ...keys) =>
  (await reader.getMany(keys)).map((value) => value && Buffer.from(value).toString());

async function opened(rows, given?) {
  const place = given ?? (await scratchPlace());
  await place.create([rows]);
  const database = await place.open();
  const writer = await database.claim();
  onTestFinished(async () => {
    await writer.release();
    await database.close();
  });
  return { place, database, writer };
}

test('writes replace and delete, the later of two counts, and an empty value is a value', async () => {
  const { database, writer } = await opened([row('a'), row('b')]);
  await writer.write([
    row('a', 'new'),
    ['b', undefined],
    row('c'),
    row('c', ''),
    row('d'),
    ['d', undefined],
  ]);
  expect(await textsIn(database, 'd', 'c', 'b', 'a', 'a')).toEqual([
    undefined,
    '',
    undefined,
    'new',
    'new',
  ]);
});

test('pages come in the order of bytes, within their prefix', async () => {
  const keys = ['p/-', 'p/0', 'p/A', 'p/Z', 'p/_', 'p/a', 'p/a/0', 'p/a0', 'p/z'];
  const { database } = await opened(
    ['p', 'p0', 'q/a', ...keys.toReversed()].map((key) => row(key)),
  );
  const keysAfter = async (after, count) =>
    (await database.page('p/', after, count)).map(([key]) => key);
  expect(await keysAfter('p/', 100)).toEqual(keys);
  expect(await keysAfter('p/Z', 2)).toEqual(['p/_', 'p/a']);
  expect(await keysAfter('p/z', 2)).toEqual([]);
  expect(await database.count('p/')).toBe(keys.length);
});

test('a page is bounded in bytes too, and a larger row still comes', async () => {
  const large = Buffer.alloc(pageBytes + 1, 'x');
  const { database } = await opened([['a', large], row('b'), row('c')]);
  const sizes = [];
  for await (const rows of pagesOf(database, '')) sizes.push(rows.map(([, value]) => value.length));
  expect(sizes).toEqual([[large.length], [1, 1]]);
});

test('a snapshot sees no later write', async () => {
  const { database, writer } = await opened([row('a'), row('b')]);
  await database.snapshot(async (reader) => {
    expect(await textsIn(reader, 'a')).toEqual(['a']);
    await writer.write([row('a', 'new'), ['b', undefined], row('c')]);
    expect(await textsIn(reader, 'a', 'b', 'c')).toEqual(['a', 'b', undefined]);
    expect((await reader.page('', '', 9)).map(([key]) => key)).toEqual(['a', 'b']);
  });
});

test('there is one writer at a time, and an earlier one never writes again', async () => {
  const { database, writer } = await opened([row('a')]);
  await expect(database.claim()).rejects.toEqual(refusal('store-locked'));
  await writer.release();
  const next = await database.claim();
  await expect(writer.write([row('a', 'late')])).rejects.toEqual(refusal('store-failed'));
  await next.write([row('b')]);
  await next.release();
  expect(await textsIn(database, 'a', 'b')).toEqual(['a', 'b']);
});

test('a database is made whole or not at all, and never over another', async () => {
  const place = await scratchPlace();
  function* failing() {
    yield [row('half')];
    throw new QuorateError('file-unreadable', 'The rest is missing.');
  }
  await expect(place.create(failing())).rejects.toEqual(refusal('file-unreadable'));
  const { database } = await opened([row('a')], place);
  await expect(place.create([[row('a', 'other')]])).rejects.toEqual(refusal('folder-not-empty'));
  expect(await textsIn(database, 'half', 'a')).toEqual([undefined, 'a']);
});

test.each([
  [
    'postgresql://user:secret@db.example.org:5433/keys?sslmode=verify-full',
    'postgresql://db.example.org:5433/keys',
  ],
  ['postgres://user:se%2Fcret@localhost/keys', 'postgres://localhost/keys'],
  ['postgresql:///keys?host=/run/postgresql&password=secret', 'postgresql:///keys'],
  ['postgresql://user:12/secret@localhost/keys', undefined],
  ['postgresql://user:12#secret@localhost/keys', undefined],
  ['postgresql://user:12?secret@localhost/keys', undefined],
  ['postgresql://user@/keys?host=/run/postgresql', 'postgresql:///keys'],
  ['postgresql://user:secret@[::1]:5432/keys', 'postgresql://[::1]:5432/keys'],
  ['postgresql://user:secret/keys', undefined],
  ['mysql://localhost/keys', undefined],
  ['host=localhost dbname=keys', undefined],
])('%s is shown as %s', (url, location) => {
  expect(locationOf(url)).toBe(location);
});
