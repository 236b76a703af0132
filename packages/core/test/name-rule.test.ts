import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkNewName, normalizeName } from '../src/client/name-rule.js';
import { unlessRefused } from '../src/errors.js';

const refusal = (words) =>
  expect.objectContaining({ code: 'usage', message: expect.stringContaining(words) });

test.each([
  'Bob',
  'bob@example.org',
  '+44 20 7946 0000',
  'Zo\u00eb',
  'stra\u00dfe',
  '山田・太郎',
  'col·lega',
  'דוד1',
  'ד\u02b9ד',
  'محمد ali',
  'हिन्दी',
  '한글',
])('%s is a name as it is', (name) => {
  expect(normalizeName(name)).toBe(name);
});

test.each([
  ['Zoe\u0308', 'Zo\u00eb'],
  ['ｂｏｂ', 'bob'],
  ['ｶﾞ', 'ガ'],
  ['山田\u3000太郎', '山田 太郎'],
  ['\u212a', 'K'],
])('%s is a spelling of %s, and no new name itself', (typed, name) => {
  expect(normalizeName(typed)).toBe(name);
  expect(() => checkNewName(typed)).toThrow(refusal(`Send "${name}"`));
});

test.each([
  ['bob ', 'space'],
  [' bob', 'space'],
  ['a  b', 'space'],
  ['a\u00a0b', 'U+00A0'],
  ['bo\u200bb', '"bo<U+200B>b"'],
  ['bo\u200db', 'U+200D'],
  ['\u202ebob', 'U+202E'],
  ['bob\ufe0f', 'U+FE0F'],
  ['\u3164', 'U+3164'],
  ['\ufb01n', 'U+FB01'],
  ['bob😀', 'U+1F600'],
  ['a·b', 'U+00B7'],
  ['bobד', 'directions'],
  ['1דוד', 'directions'],
  ['a\ufe73', 'directions'],
  ['ד\u0cbf', 'directions'],
  ['ا1١', 'directions'],
  ['', '1 to 256 bytes'],
  ['é'.repeat(129), '1 to 256 bytes'],
  ['a\nb', 'control'],
  ['\ud800', 'UTF-8'],
  [undefined, '1 to 256 bytes'],
])('%j is refused', (name, words) => {
  expect(() => normalizeName(name)).toThrow(refusal(words));
});

test('whatever the rule gives is a new name', () => {
  const unit = fc.constantFrom(...'ae\u0308\u0301 ｶﾞｅ\u3000\uffe3\u1100\u1161ד1\u212b\u0958');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 5 }), (typed) => {
      const name = unlessRefused(() => normalizeName(typed));
      if (name !== undefined) expect(() => checkNewName(name)).not.toThrow();
    }),
    { seed: 8265, numRuns: 2000 },
  );
});
