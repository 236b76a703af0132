import { readdirSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { filling } from '../src/identity/index.js';

test("of two that fill one folder at once, the loser leaves the winner's files alone", async () => {
  const dir = scratchDir();
  const fill = () => filling(dir, () => writeFile(join(dir, 'key'), '', { flag: 'wx' }));
  const outcomes = await Promise.all([fill, fill].map((one) => one().catch(({ code }) => code)));
  expect(outcomes.sort()).toEqual(['folder-not-empty', undefined]);
  expect(readdirSync(dir)).toEqual(['key']);
});
