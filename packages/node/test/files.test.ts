import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { exists, replaceFile, shredAfter } from '../../host/src/files/writing.js';
import { pathsIn } from '../src/folder/layout.js';
import { shredUnfinishedWrites } from '../src/folder/shard-file.js';

const shredded = '\0\0\0';
let dir: string;
let path: string;

beforeEach(() => {
  dir = fs.realpathSync(scratchDir());
  path = pathsIn(dir).shards;
  fs.writeFileSync(path, 'old');
});

const textOf = (file) => fs.readFileSync(file, 'utf8');

/** Reads a file's blocks later on, even if it has lost every name by then. */
function watch(file) {
  const descriptor = fs.openSync(file, 'r');
  onTestFinished(() => fs.closeSync(descriptor));
  return () => textOf(descriptor);
}

function pretendToBe(platform) {
  const original = Object.getOwnPropertyDescriptor(process, 'platform');
  beforeEach(() => void Object.defineProperty(process, 'platform', { value: platform }));
  afterEach(() => void Object.defineProperty(process, 'platform', original));
}

test('a path does not exist only if it truly is not there', async () => {
  // Unlike a lack of permission, a loop of links stops root too.
  const loop = join(dir, 'loop');
  fs.symlinkSync(loop, loop);
  expect(await exists(path)).toBe(true);
  await expect(exists(loop)).rejects.toMatchObject({ code: 'file-unreadable' });
  expect(await exists(join(dir, 'missing'))).toBe(false);
  expect(await exists(join(path, 'below-a-file'))).toBe(false);
});

test("a failed write carries the system's error", async () => {
  await expect(replaceFile(join(path, 'below-a-file'), 'new')).rejects.toMatchObject({
    code: 'file-unwritable',
    cause: { code: 'ENOTDIR' },
  });
});

describe.each(['linux', 'win32'])('replacing a secret as on %s', (platform) => {
  pretendToBe(platform);
  const replace = () => shredAfter(path, () => replaceFile(path, 'new'));

  test('overwrites the old blocks, and leaves one file', async () => {
    const oldBlocks = watch(path);
    await replace();
    expect([textOf(path), oldBlocks()]).toEqual(['new', shredded]);
    expect(fs.readdirSync(dir)).toEqual(['shards.json']);
  });

  test('works where there is no file yet', async () => {
    fs.rmSync(path);
    await replace();
    expect(textOf(path)).toBe('new');
  });

  test('spares a backup that is a hard link', async () => {
    fs.linkSync(path, join(dir, 'backup'));
    await replace();
    expect(textOf(join(dir, 'backup'))).toBe('old');
  });

  test('keeps the old content if the write fails', async () => {
    await expect(shredAfter(path, () => Promise.reject(new Error('full')))).rejects.toThrow('full');
    expect(textOf(path)).toBe('old');
    expect(fs.readdirSync(dir)).toEqual(['shards.json']);
  });
});

describe('as on Windows', () => {
  pretendToBe('win32');

  /** Gets as far as `work`, and then stops for good. */
  function crashAfter(work) {
    return new Promise((crashed) => {
      void shredAfter(path, () => new Promise(() => work().then(crashed)));
    });
  }

  test('the file is not open while it is replaced', async () => {
    const { ino, dev } = fs.statSync(path);
    const isOnFile = (descriptor) => {
      const stats = fs.statSync(`/dev/fd/${descriptor}`, { throwIfNoEntry: false });
      return stats?.ino === ino && stats.dev === dev;
    };
    let descriptors: string[] | undefined;
    await shredAfter(path, async () => {
      descriptors = fs.readdirSync('/dev/fd').filter(isOnFile);
    });
    expect(descriptors).toEqual([]);
  });

  test.each([
    ['before', async () => undefined, ['old', 'old']],
    ['after', () => replaceFile(path, 'new'), ['new', shredded]],
  ])('the next start tidies up a crash %s the rename', async (_, work, expected) => {
    const oldBlocks = watch(path);
    await crashAfter(work);
    expect(fs.readdirSync(dir)).toHaveLength(2);
    await shredUnfinishedWrites(path);
    expect([textOf(path), oldBlocks()]).toEqual(expected);
    expect(fs.readdirSync(dir)).toEqual(['shards.json']);
  });
});

test('a start shreds what a change of passphrase left, and no stranger', async () => {
  const leftover = `${pathsIn(dir).identity}.0123456789ab.tmp`;
  for (const file of [leftover, join(dir, 'notes.tmp')]) fs.writeFileSync(file, 'key');
  const blocks = watch(leftover);
  await shredUnfinishedWrites(path);
  expect(blocks()).toBe(shredded);
  expect(fs.readdirSync(dir).sort()).toEqual(['notes.tmp', 'shards.json']);
});
