import { expect, test } from 'vitest';
import { checkLink, checkSnapshotJson } from '../src/ledger/snapshot.js';

const source = { name: 'a liar' };
const junk = Array.from({ length: 100_000 }, () => ({}));
const trail = { height: 5, hash: '00'.repeat(32) };

// A schema would list each of their faults, which takes seconds and hundreds of megabytes.
test('long junk from a peer is refused before any schema reads it', () => {
  expect(() => checkLink(source, trail, { decision: { commits: junk } }, undefined)).toThrow(
    'entry 5 holds over 32768 values',
  );
  const check = (json) => () => checkSnapshotJson(source, json, undefined);
  expect(check({ decision: { commits: junk }, state: {} })).toThrow('holds over 32768 values');
  expect(check({ decision: {}, state: { keys: junk } })).toThrow(/malformed: entry/);
});
