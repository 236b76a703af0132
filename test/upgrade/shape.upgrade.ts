import { expect, test } from 'vitest';
import { shapeGaps } from './shape.js';

test('other values and new fields are no gap', () => {
  expect(shapeGaps({ a: 1, list: ['x'] }, { a: 2, b: true, list: ['y', 'z'] })).toEqual([]);
});

test.each([
  [{ a: { b: 1 } }, { a: {} }, '$.a.b is missing'],
  [{ a: 1 }, { a: '1' }, '$.a was number, and is string'],
  [{ a: null }, {}, '$.a is missing'],
  [[1], [], '$[] is missing'],
  [[1], [1, null], '$[] was number, and is null or number'],
  [[{ type: 'x', a: 1 }], [{ type: 'x' }, { type: 'y', a: 1 }], '$[]<x>.a is missing'],
])('%j is not met by %j', (promised, given, gap) => {
  expect(shapeGaps(promised, given)).toEqual([gap]);
});
