import canonicalize from 'canonicalize';
import { expect, test } from 'vitest';
import { addLog, change, decide, founded } from '../../../packages/protocol/test/quorum.js';
import standIn from '../stand-ins/canonical-json.js';

test.each([
  ['a ledger', founded],
  ['a decision', decide(founded, change(addLog))],
  ['odd values', { z: undefined, b: ['"\n', 'é', null, 1e21], a: {} }],
])('the stand-in writes %s as canonical JSON does', (_, value) => {
  expect(standIn(value)).toBe(canonicalize(value));
});
