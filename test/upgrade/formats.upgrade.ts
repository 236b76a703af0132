import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatsBy, matchesUnder } from './formats.js';
import { releasedRoot } from './release.js';

/** The wire's version header, and the beginnings of the names of temporary folders. */
const notFormats = ['quorate-protocol', 'quorate-demo-', 'quorate-evidence-'];

// Each scenario checks that it did make the formats listed for it.
test('every format that the released source names belongs to a scenario', () => {
  const packages = join(releasedRoot(), 'packages');
  const named = matchesUnder(packages, /^[\w-]+\/src\/.*\.ts$/, /['"`](quorate-[a-z-]+)['"`]/g);
  const formats = named.filter((name) => !notFormats.includes(name));
  expect(Object.values(formatsBy).flat().sort()).toEqual(formats);
});
