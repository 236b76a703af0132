import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { errorCodes } from '../src/errors.js';

test('the manual explains every error code, and no other', () => {
  const manual = readFileSync(new URL('../../../docs/errors.md', import.meta.url), 'utf8');
  const firstColumn = [...manual.matchAll(/^\| (`.*?) \|/gm)].map(([, cell]) => cell).join();
  const explained = [...firstColumn.matchAll(/`([a-z-]+)`/g)].map(([, code]) => code);
  expect(explained.toSorted()).toEqual(errorCodes.toSorted());
});
