import { expect, test } from 'vitest';
import { QuorateError } from '../../src/errors.js';
import { ConiksClient } from '../../src/log-kinds/coniks/client/index.js';
import { seededRandom } from '../akd/support.js';
import { cases, fixture, requestOf, signingKey } from './client-support.js';

type Pick = (bound: number) => number;

/** The way to every value in the JSON, but to only one byte of each sibling hash. */
function fieldsOf(value: unknown, pick: Pick): string[][] {
  if (typeof value !== 'object' || value === null) return [];
  const entries = Object.entries(value);
  const isHash = Array.isArray(value) && typeof value[0] === 'number';
  return (isHash ? [entries[pick(32)]] : entries).flatMap(([key, item]) => [
    [key],
    ...fieldsOf(item, pick).map((rest) => [key, ...rest]),
  ]);
}

/** A change that keeps the field's type and length where it can, so that it gets past the parser. */
function nearMiss(value: unknown, pick: Pick): unknown {
  if (typeof value === 'number') return value ^ (1 << pick(2));
  if (typeof value === 'boolean') return !value;
  if (Array.isArray(value)) return value.toSpliced(pick(value.length), 1);
  if (typeof value !== 'string') return value === null ? 'AAAA' : {};
  const bytes = Buffer.from(value, 'base64');
  bytes[pick(bytes.length)] ^= 1 << pick(8);
  return bytes.toString('base64');
}

const strangers = [undefined, null, -1, 0.5, 2 ** 60, '', 'AAAA', true, [], [null], {}];

function mutated(text: string, field: string[], change: (value: unknown) => unknown): string {
  const json = JSON.parse(text);
  const parent = field.slice(0, -1).reduce((value, key) => value[key], json);
  const key = field[field.length - 1];
  parent[key] = change(parent[key]);
  return JSON.stringify(json);
}

test.each([
  ['promise-kept', Number.POSITIVE_INFINITY],
  ['inclusion', Number.POSITIVE_INFINITY],
  ['absence-empty-branch', Number.POSITIVE_INFINITY],
  ['lookup-in-epoch', 12],
  ['monitoring-across-registration', 8],
])('no changed field of the response in %s gives another answer', (id, fieldsMax) => {
  const random = seededRandom(id);
  const pick: Pick = (bound) => Buffer.from(random(4)).readUInt32LE() % bound;
  const { trusted, steps } = cases.find((each) => each.id === id);
  // With no key expected, only the proof stands in the way of another one.
  const request = { ...requestOf(steps[0]), key: undefined };
  const honest = fixture(steps[0].response);
  const fresh = () => ConiksClient.start(signingKey, fixture(trusted));
  const [reference, before] = [fresh(), fresh().toJSON()];
  const answer = reference.verify(request, honest);

  const fields = fieldsOf(JSON.parse(honest), pick);
  while (fields.length > fieldsMax) fields.splice(pick(fields.length), 1);
  const changes = [(value) => nearMiss(value, pick), () => strangers[pick(strangers.length)]];
  const refusals = new Set<string>();
  let client = fresh();
  for (const field of fields) {
    for (const change of changes) {
      const response = mutated(honest, field, change);
      try {
        expect(client.verify(request, response), response).toEqual(answer);
        expect(client.toJSON(), response).toEqual(reference.toJSON());
        client = fresh();
      } catch (error) {
        if (!(error instanceof QuorateError)) throw error;
        refusals.add(error.code);
        expect(client.toJSON(), response).toEqual(before);
      }
    }
  }
  // Some got past the parser.
  expect(refusals.size).toBeGreaterThan(1);
});
