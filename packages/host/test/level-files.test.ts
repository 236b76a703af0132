// The checks of Level's files, against files that LevelDB itself wrote.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Level } from 'level';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Dice } from '../../../test/simulation/world/dice.js';
import { scratchDir } from '../../../test/support/cli.js';
import { withFlippedBit } from '../../../test/support/damage.js';
import { inspectFiles } from '../src/level/inspect.js';
import { readLogFile } from '../src/level/log-file.js';
import { inspectStore, whileLocked } from '../src/level/open.js';
import { salvage } from '../src/level/salvage.js';

const dir = scratchDir();
const dice = new Dice(5);
const written = new Map();
const named = (pattern) => readdirSync(dir).filter((name) => pattern.test(name));

async function writeSome(level, count) {
  await level.open();
  for (let index = 0; index < count; index++) {
    // Some compress and some do not, and some span blocks of the log.
    const bytes = dice.pick([0, 20, 20, 300, 300, 300, 2000, 20_000]);
    const value = dice.chance(0.5)
      ? 'x'.repeat(bytes)
      : Buffer.from(dice.bytes(bytes)).toString('base64');
    written.set(`key/${written.size}`, value);
    await level
      .batch()
      .put(`key/${written.size - 1}`, value)
      .del('absent')
      .write();
  }
}

beforeAll(async () => {
  // Small buffers make it flush and compact while it runs.
  const level = new Level(dir, { writeBufferSize: 64 * 1024 });
  await writeSome(level, 200);
  await level.close();
  const reopened = new Level(dir);
  await writeSome(reopened, 40);
  await reopened.close();
});

async function inspectWith(name, content) {
  const path = join(dir, name);
  const original = readFileSync(path);
  writeFileSync(path, content(original));
  return inspectFiles(dir).finally(() => writeFileSync(path, original));
}

async function salvaged(from) {
  const found = new Map();
  for await (const puts of salvage(from)) for (const [key, value] of puts) found.set(key, value);
  return found;
}

test('a sound store has no flaw, and all of it can be read without LevelDB', async () => {
  expect(await inspectFiles(dir)).toEqual({});
  expect(await salvaged(dir)).toEqual(written);
});

test.each([/\.log$/, /\.ldb$/, /^MANIFEST/, /^CURRENT/])(
  'a flipped bit in %s is a flaw',
  async (kind) => {
    for (let trial = 0; trial < 50; trial++) {
      const name = dice.pick(named(kind));
      const { length } = readFileSync(join(dir, name));
      // The padding in a table's footer is never read.
      const at = dice.between(0, length - (name.endsWith('.ldb') ? 49 : 1));
      const { flaw } = await inspectWith(name, (bytes) => withFlippedBit(bytes, at, trial % 8));
      expect(flaw, `byte ${at} of ${name}`).toContain(name);
    }
  },
);

test('no flipped bit in the header of the last record passes for a crash', async () => {
  const bytes = readFileSync(join(dir, named(/\.log$/)[0]));
  const lastHeader = bytes.length - readLogFile(bytes).records.at(-1).length - 7;
  for (let bit = 0; bit < 7 * 8; bit++) {
    const flipped = withFlippedBit(bytes, lastHeader + (bit >> 3), bit % 8);
    expect(readLogFile(flipped).damagedAt).toBe(lastHeader);
  }
});

test('a log that a crash cut short, or left with an unwritten sector, is only called cut', async () => {
  const [name] = named(/\.log$/);
  for (let trial = 0; trial < 30; trial++) {
    const cut = (bytes) => bytes.subarray(0, dice.between(1, bytes.length - 1));
    expect((await inspectWith(name, cut)).flaw).toBeUndefined();
  }
  expect(await inspectWith(name, (bytes) => bytes.subarray(0, -1))).toEqual({ cutLog: name });
  const zeroed = (bytes) =>
    Buffer.from(bytes).fill(0, bytes.length - 1 - ((bytes.length - 1) % 512));
  expect(await inspectWith(name, zeroed)).toEqual({ cutLog: name });
});

test('noise after the last record is damage, and a record within a cut one is not', async () => {
  const bytes = readFileSync(join(dir, named(/\.log$/)[0]));
  const noisy = Buffer.concat([bytes, Buffer.alloc(40, 0xff)]);
  expect(readLogFile(noisy).damagedAt).toBe(bytes.length);

  const other = scratchDir();
  const level = new Level(other, { valueEncoding: 'buffer' });
  const emptyRecord = Buffer.from('052b2843000001', 'hex');
  await level.put('key', Buffer.concat([emptyRecord, Buffer.alloc(40, 1)]));
  await level.close();
  const cut = readFileSync(join(other, '000003.log')).subarray(0, -3);
  expect(readLogFile(emptyRecord).records).toHaveLength(1);
  expect(readLogFile(cut)).toEqual({ records: [], isCut: true });
});

test('a flipped bit in a log costs the salvage one write, not a block', async () => {
  const copy = scratchDir();
  cpSync(dir, copy, { recursive: true });
  const log = join(copy, named(/\.log$/)[0]);
  writeFileSync(log, withFlippedBit(readFileSync(log), 10));
  expect((await salvaged(copy)).size).toBe(written.size - 1);
});

test('a store is not judged, or changed, while another process has it', async () => {
  const script = `
    const { Level } = require('level');
    const level = new Level(process.argv[1]);
    level.open().then(() => console.log('open'), (error) => console.log(error.cause.code));
    process.stdin.resume();`;
  const open = async (path) => {
    const child = spawn(process.execPath, ['-e', script, path]);
    onTestFinished(() => void child.kill('SIGKILL'));
    return `${await once(child.stdout, 'data')}`.trim();
  };
  const store = join(scratchDir(), 'store');
  cpSync(dir, store, { recursive: true });
  expect(await whileLocked(store, () => open(store))).toBe('LEVEL_LOCKED');
  expect(await open(store)).toBe('open');
  writeFileSync(join(store, 'CURRENT'), 'as if in mid-change');
  await expect(inspectStore(store)).rejects.toMatchObject({ code: 'store-locked' });
  expect(readdirSync(join(store, '..'))).toEqual(['store']);
});
