import fc from 'fast-check';
import { expect, test } from 'vitest';
import { measureJson } from '../src/json-bounds.js';
import { parseJson } from '../src/log-kinds/coniks/json.js';

const childrenOf = (value) =>
  typeof value === 'object' && value ? Object.values(value) : undefined;
const depthOf = (value) =>
  childrenOf(value) ? 1 + Math.max(0, ...childrenOf(value).map(depthOf)) : 0;
const valuesIn = (value) => (childrenOf(value) ?? []).reduce((sum, one) => sum + valuesIn(one), 1);

test('the depth is exact, and no value goes uncounted, whatever the strings hold', () => {
  const tricky = fc.constantFrom('[', ']', '{', '}', ',', '"', '\\', 'a');
  const fits = (value) => {
    const measure = (depthMax) => measureJson(JSON.stringify(value), { depthMax, valuesMax: 1e6 });
    const { values, excess } = measure(depthOf(value));
    expect(excess).toBeUndefined();
    expect(values).toBeGreaterThanOrEqual(valuesIn(value));
    expect(values).toBeLessThanOrEqual(2 * valuesIn(value));
    if (depthOf(value) > 0) expect(measure(depthOf(value) - 1).excess).toContain('nested');
  };
  fc.assert(fc.property(fc.jsonValue({ stringUnit: tricky }), fits), { seed: 3, numRuns: 300 });
});

test("CONIKS's hashes do not use up the bound, and nothing hides behind them", () => {
  const hashes = Array(63_000).fill(`[${Array(32).fill(7)}]`);
  expect(parseJson(`[${hashes}]`, 'It')).toHaveLength(hashes.length);
  expect(() => parseJson(`[${'0,'.repeat(2_000_000)}0]`, 'It')).toThrow('holds over');
  expect(() => parseJson(`[${hashes[0]},${'['.repeat(40)}`, 'It')).toThrow('nested over 32');
});

test('a CONIKS message is bounded by the length of all its strings together', () => {
  const strings = Array(17).fill(`[${' '.repeat(1_000_000)}${Array(32).fill(0)}]`);
  expect(() => parseJson(JSON.stringify(strings), 'It')).toThrow('over 16000000 characters');
  const bounds = { depthMax: 2, valuesMax: 9, charactersMax: 4 };
  expect(measureJson('{"ab": "c\\"" }', bounds).excess).toBeUndefined();
  expect(measureJson('{"ab": "cde" }', bounds).excess).toContain('characters');
});
