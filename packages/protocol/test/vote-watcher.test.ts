import { expect, test } from 'vitest';
import { VoteWatcher } from '../src/evidence/vote-watcher.js';
import { nextEntry } from '../src/ledger/ledger.js';
import { Lineage } from '../src/ledger/lineage.js';
import { addLog, ballotOf, certify, change, founded, genesis, nowMs, verify } from './quorum.js';

const lockOn = (name, voters) =>
  certify(nextEntry(founded, 'a', change({ ...addLog, name }), nowMs), ballotOf(0, 'a'), voters);

function watching() {
  const counted = { checks: 0 };
  const watcher = new VoteWatcher(new Lineage(genesis, [], verify), (...signed) => {
    counted.checks++;
    return verify(...signed);
  });
  const show = (sender, lock) =>
    watcher.observe(sender, { type: 'certified', lock }).map(({ member }) => member);
  return { counted, show };
}

test('two certificates in one ballot name those who are in both', () => {
  const { show } = watching();
  expect(show('a', lockOn('red', ['a', 'b', 'c']))).toEqual([]);
  expect(show('d', lockOn('blue', ['a', 'b', 'd']))).toEqual(['a', 'b']);
});

test.each([
  ['forged', (vote) => ({ ...vote, signature: '0'.repeat(128) })],
  ['repeated', (vote) => vote],
])('%s votes that a liar lays up cost the next honest message two checks', (_kind, spoil) => {
  const { counted, show } = watching();
  const { entry, certificate } = lockOn('blue', ['d']);
  const votes = Array(64).fill(spoil(certificate.votes[0]));
  for (let count = 0; count < 16; count++)
    show('d', { entry, certificate: { ...certificate, votes } });
  expect(show('a', lockOn('red', ['a', 'b', 'c']))).toEqual([]);
  expect(counted.checks).toBe(2 + 3);
});
