// Which votes bind a store, after each order of crashes, losses and earlier releases.
import {
  cpSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { freshVoting, Lineage, unknownHeight } from '@quorate/protocol';
import { Level } from 'level';
import { expect, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { scratchStorePlace } from '../../../test/support/stores.js';
import { stateReader } from '../../client/src/documents/readers.js';
import { lastOpeningOf } from '../../host/src/level/files.js';
import { nextEntry } from '../../protocol/src/ledger/ledger.js';
import {
  addLog,
  ballotOf,
  certify,
  change,
  founded,
  genesis,
  nowMs,
  verify,
} from '../../protocol/test/quorum.js';
import { StoreDamage } from '../src/store/damage.js';
import { finishRebuild, rebuildStore } from '../src/store/rebuild.js';
import { Store } from '../src/store/store.js';

const voteIn = (round, height = 1) => ({ ...freshVoting(height), promised: ballotOf(round, 'a') });
const logOf = ({ ledgerPath }) =>
  join(
    ledgerPath,
    readdirSync(ledgerPath).find((name) => name.endsWith('.log')),
  );
const tearLog = (place) => truncateSync(logOf(place), readFileSync(logOf(place)).length - 3);

async function storeThatVoted(votes = [voteIn(0), voteIn(1)], afterEach = () => {}) {
  const place = scratchStorePlace();
  await Store.create(place);
  const store = await Store.open(place);
  for (const voting of votes) {
    await store.write({ decisions: [], voting });
    afterEach(place);
  }
  await store.close();
  return place;
}

/** As a node does it. */
async function votingAtStart(place) {
  await finishRebuild(place.ledgerPath);
  const store = await Store.open(place).catch(async (error) => {
    if (!(error instanceof StoreDamage)) throw error;
    await rebuildStore(place, error.flaw, new AbortController().signal);
    return Store.open(place);
  });
  await store.close();
  return store.voting;
}

/** As release 0.1 writes: with no count, sum or copy. */
async function putBare({ ledgerPath }, key, value) {
  const level = new Level(ledgerPath, { valueEncoding: 'json' });
  await level.put(key, value);
  await level.close();
}

test('a crash in mid-write is no damage, even after a second one while the store is opened', async () => {
  const copies = [];
  const place = await storeThatVoted(undefined, ({ votesPath }) =>
    copies.push(readFileSync(votesPath)),
  );
  tearLog(place);
  writeFileSync(place.votesPath, copies[0]);
  writeFileSync(join(place.ledgerPath, 'MANIFEST-000099'), '');
  const store = await Store.open(place);
  await store.close();
  expect(store.voting).toEqual(voteIn(0));
});

test('the same cut, once the write had finished, is healed from the copy', async () => {
  const place = await storeThatVoted();
  tearLog(place);
  await expect(Store.open(place)).rejects.toThrow('its latest writes are missing');
  expect(await votingAtStart(place)).toEqual(voteIn(1));
});

test('without its copy a store abstains, at later starts too', async () => {
  const place = await storeThatVoted();
  rmSync(place.votesPath);
  for (const _start of [1, 2]) expect((await votingAtStart(place)).height).toBe(unknownHeight);
});

test('so does one that lost its log as well, in its first run', async () => {
  const place = await storeThatVoted();
  rmSync(place.votesPath);
  truncateSync(logOf(place), 0);
  expect((await votingAtStart(place)).height).toBe(unknownHeight);
});

test.each([0, 1])(
  'a copy whose sector %i a power cut left unwritten costs nothing',
  async (stale) => {
    const copies = [];
    const entry = nextEntry(founded, 'a', change(addLog), nowMs);
    const locked = { ...voteIn(0), lock: certify(entry, ballotOf(0, 'a')) };
    const place = await storeThatVoted([voteIn(0), locked], ({ votesPath }) =>
      copies.push(readFileSync(votesPath)),
    );
    const [before, after] = copies;
    before.copy(after, 512 * stale, 512 * stale, 512 * (stale + 1));
    writeFileSync(place.votesPath, after);
    expect(await votingAtStart(place)).toEqual(locked);
  },
);

test('an old copy is not taken for the last votes', async () => {
  const copies = [];
  const votes = [voteIn(0), voteIn(1)];
  const place = await storeThatVoted(votes, ({ votesPath }) =>
    copies.push(readFileSync(votesPath)),
  );
  writeFileSync(place.votesPath, copies[0]);
  rmSync(join(place.ledgerPath, 'CURRENT'));
  expect((await votingAtStart(place)).height).toBe(unknownHeight);
});

test("an earlier release's later vote binds, and one that it overwrote still does", async () => {
  const place = await storeThatVoted();
  await putBare(place, 'voting', voteIn(2));
  expect(await votingAtStart(place)).toEqual(voteIn(2));

  const abstaining = await storeThatVoted([voteIn(0, 5)]);
  await putBare(abstaining, 'voting', freshVoting(1));
  expect(await votingAtStart(abstaining)).toEqual(voteIn(0, 5));
});

test('so does a ballot that it led without voting', async () => {
  const place = await storeThatVoted([freshVoting(1)]);
  const led = { ...freshVoting(1), wish: 2, opened: ballotOf(2, 'a') };
  await putBare(place, 'voting', led);
  expect(await votingAtStart(place)).toEqual(led);
});

test.each([
  [
    'repaired',
    (place) => rm(place.ledgerPath, { recursive: true }).then(() => Store.create(place)),
  ],
  ['rebuilt', (place) => rebuildStore(place, 'a test', new AbortController().signal)],
])('and its vote in a %s store, whose openings are numbered afresh', async (_how, replace) => {
  const place = await storeThatVoted([freshVoting(1)]);
  const opening = await lastOpeningOf(place.ledgerPath);
  await replace(place);
  await putBare(place, 'voting', voteIn(2));
  await putBare(place, 'voting', voteIn(3));
  expect(await lastOpeningOf(place.ledgerPath)).toBe(opening);
  expect(await votingAtStart(place)).toEqual(voteIn(3));
});

test('after an earlier release has run, the copy cannot heal a store', async () => {
  const place = await storeThatVoted();
  await putBare(place, 'voting', voteIn(2));
  tearLog(place);
  expect((await votingAtStart(place)).height).toBe(unknownHeight);
});

test('a state that is altered under a sound checksum is damage', async () => {
  const place = await storeThatVoted();
  await putBare(place, 'ledger', { ...founded, timestamp: 1 });
  await expect(Store.open(place)).rejects.toThrow('"ledger" value is altered');
});

test('votes outlive a ledger that is removed and repaired', async () => {
  const place = await storeThatVoted();
  rmSync(place.ledgerPath, { recursive: true });
  const lineage = new Lineage({ ...genesis, createdAt: 1 }, [], verify);
  await expect(Store.create({ ...place, lineage })).rejects.toThrow('different quorums');
  await Store.create(place);
  expect(await votingAtStart(place)).toEqual(voteIn(1));
});

test.each([true, false])(
  'it is not rebuilt under the wrong quorum file (has a copy: %s)',
  async (hasCopy) => {
    const place = await storeThatVoted();
    tearLog(place);
    if (!hasCopy) rmSync(place.votesPath);
    const lineage = new Lineage({ ...genesis, createdAt: 1 }, [], verify);
    await expect(votingAtStart({ ...place, lineage })).rejects.toThrow('different quorums');
  },
);

test.skipIf(process.platform === 'win32')(
  'a ledger that is a link is rebuilt where it lies',
  async () => {
    const place = await storeThatVoted();
    const elsewhere = join(scratchDir(), 'data');
    cpSync(place.ledgerPath, elsewhere, { recursive: true });
    rmSync(place.ledgerPath, { recursive: true });
    symlinkSync(elsewhere, place.ledgerPath);
    rmSync(logOf(place));
    expect(await votingAtStart(place)).toEqual(voteIn(1));
    renameSync(elsewhere, `${elsewhere}.new`);
    expect(await votingAtStart(place)).toEqual(voteIn(1));
    expect(lstatSync(place.ledgerPath).isSymbolicLink()).toBe(true);
  },
);

test.skipIf(process.platform === 'win32')('a link to a missing disk is not repaired', async () => {
  const place = scratchStorePlace();
  symlinkSync(join(scratchDir(), 'unmounted'), place.ledgerPath);
  await expect(Store.create(place)).rejects.toThrow('unmounted, which is missing or not mounted');
});

test('a repair that finds only the height of the last votes abstains, and says why', async () => {
  const place = await storeThatVoted([voteIn(0, 5)]);
  const text = readFileSync(place.votesPath, 'utf8');
  writeFileSync(place.votesPath, text.replace('"wish":0', '"wish":1'));
  rmSync(place.ledgerPath, { recursive: true });
  await Store.create(place);
  const store = await Store.open(place);
  await store.close();
  expect(store).toMatchObject({ hasLostVoteFile: true, voting: { height: unknownHeight } });
});

test('a ledger that may lack entries shows no head, so it cannot be backed up or mirrored', async () => {
  const reader = stateReader('it', { ledger: () => founded, isIncomplete: () => true });
  await expect(reader.open('ledger/head')).rejects.toMatchObject({ code: 'busy' });
});

test('a store is of version 2 only while it holds what the first release cannot read', async () => {
  const upgrading = nextEntry(founded, 'a', change({ type: 'upgrade', rules: 2 }), nowMs);
  const locked = { ...voteIn(0), lock: certify(upgrading, ballotOf(0, 'a')) };
  const versionAfter = async (votes) => {
    const level = new Level((await storeThatVoted(votes)).ledgerPath, { valueEncoding: 'json' });
    return (await level.get('format').finally(() => level.close())).version;
  };
  expect(await versionAfter([voteIn(0)])).toBe(1);
  expect(await versionAfter([locked])).toBe(2);
  expect(await versionAfter([locked, voteIn(1)])).toBe(1);
});

const firstEntry = nextEntry(founded, 'a', change(addLog), nowMs);
const lockOnRun = { ...certify(firstEntry, ballotOf(0, 'a')), following: [firstEntry] };

test.for([
  ['count runs', { ...freshVoting(5), run: 5 }],
  ['are locked on a run', { ...voteIn(0), lock: lockOnRun }],
])('a ledger rebuilt to before its upgrade is of version 2 if its votes %s', async ([, voting]) => {
  const place = await storeThatVoted([voting]);
  tearLog(place);
  expect(await votingAtStart(place)).toEqual(voting);
  const level = new Level(place.ledgerPath, { valueEncoding: 'json' });
  const [ledger, format] = await level.getMany(['ledger', 'format']).finally(() => level.close());
  expect([ledger.rules, format.version]).toEqual([undefined, 2]);
});
