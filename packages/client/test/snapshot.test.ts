import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { followQuorum } from '../src/ledger/reading.js';
import { checkNext } from '../src/ledger/replay.js';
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

test('so is long junk in the place of an entry or a quorum file', async () => {
  expect(() => checkNext(source, { height: 4 }, { commits: junk })).toThrow('entry 5 holds over');
  for (const [json, finding] of [
    [{ members: junk }, 'quorum holds over'],
    [{ installs: [{ commits: junk }] }, 'a roster change holds over'],
    [{ installs: junk }, 'a roster change is malformed'],
  ]) {
    const open = async () => Readable.from([Buffer.from(JSON.stringify(json))]);
    await expect(followQuorum({ ...source, open }, undefined)).rejects.toThrow(finding);
  }
});
