import { describe, expect, it } from 'vitest';
import { TestLog } from '../../../test/support/tlog.js';
import { outcomeOf } from '../../core/test/akd/support.js';
import { freshVoting } from '../src/context/context.js';
import { nextEntry } from '../src/ledger/ledger.js';
import { Lineage } from '../src/ledger/lineage.js';
import { checkSnapshot } from '../src/ledger/snapshots.js';
import { fromRows, stateHashOf, toRows } from '../src/ledger/state.js';
import { linksOf, stepBack, trailBefore, trailOf } from '../src/ledger/trail.js';
import { limits } from '../src/limits.js';
import { withHead } from '../src/log-kinds/tlog/table.js';
import {
  addLog,
  ballotOf,
  certify,
  decide,
  founded,
  hashOf,
  install,
  keyFor,
  nowMs,
  rosterChange,
} from './quorum.js';
import {
  after,
  approved,
  changed,
  checkpoint,
  headIn,
  historyOf,
  log,
  memberAt,
  named,
  newGenesis,
  start,
  verdictOn,
  verify,
  witnessChange,
} from './witness.js';

const snapshotOf = (ledger) => ({ type: 'snapshot', stateHash: stateHashOf(ledger) });
const opening = [
  (ledger) => witnessChange(ledger, 'setup', { name: 'witness.test' }),
  (ledger) => witnessChange(ledger, 'add', { log: { vkey: log.vkey } }),
  () => checkpoint(0, 5),
];
const { ledgers, decisions } = historyOf([
  ...opening,
  (ledger) => approved(ledger, addLog),
  () => checkpoint(5, 9),
  snapshotOf,
  (ledger) => approved(ledger, rosterChange()),
  (ledger) => install(ledger),
  snapshotOf,
]);
const lineage = new Lineage(newGenesis, [decisions[7]], verify);
const [state, decision] = [ledgers[8], decisions[8]];

const withLogHead = (parts) => ({
  witness: withHead(state.witness, 0, parts && { ...headIn(state), ...parts }),
});

describe("a snapshot's entry", () => {
  it('must hold the hash of the state before it, under the rules of version 2', () => {
    expect(after(state, snapshotOf(state)).snapshotHeight).toBe(9);
    expect(verdictOn(state, snapshotOf(ledgers[7]))).toBe('entry-invalid');
    expect(verdictOn(founded, snapshotOf(founded))).toBe('entry-invalid');
  });

  it.each([
    [limits.snapshotEntries - 1, 'refused'],
    [limits.snapshotEntries, 'vote'],
  ])('that comes %i entries after the last is answered with "%s"', async (since, reply) => {
    const ledger = { ...state, height: state.snapshotHeight + since };
    const entry = nextEntry(ledger, 'a', snapshotOf(ledger), nowMs);
    const proposal = { type: 'propose', ballot: ballotOf(0, 'a'), entry, justification: null };
    const { messages } = await memberAt(ledger).hear('a', proposal);
    expect(messages.map(({ message }) => message.type)).toContain(reply);
  });

  it('is the same for members that hold different signatures', () => {
    const keys = state.keys.map((key) => ({ ...key, endorsement: '11'.repeat(64) }));
    const other = { ...state, keys, ...withLogHead({ signature: '22'.repeat(64) }) };
    expect(stateHashOf(other)).toBe(stateHashOf(state));
  });
});

describe("a peer's snapshot", () => {
  const verdictOf = (snapshot, known = lineage) =>
    outcomeOf(() => checkSnapshot(snapshot, known, verify));
  const witnessWith = (parts) => ({ witness: { ...state.witness, ...parts } });

  it('gives the ledger that the entries give', () => {
    expect(checkSnapshot({ decision, state }, lineage, verify).ledger).toEqual(ledgers[9]);
  });

  it.each([
    ['an earlier tree', { witness: ledgers[4].witness }],
    ['no tree', withLogHead(null)],
    ['another root', withLogHead({ root: hashOf('root') })],
    ['another count of refreshes', withLogHead({ refreshes: 1 })],
    ['another ration', witnessWith({ refreshedUntil: 1 })],
    ['another name', witnessWith({ name: 'other.test' })],
    ['a retired log', witnessWith({ logs: [{ origin: log.origin, keys: [] }] })],
    ['no witness', { witness: undefined }],
    ['no namespaces', { namespaces: [] }],
    ['other admins', { roster: { ...state.roster, admins: { keys: [hashOf('key')], needed: 1 } } }],
    ['an earlier roster', { roster: start.roster }],
    ['another quorum key', { keys: [{ ...state.keys[0], publicKey: hashOf('key') }] }],
    ['a shorter trail', { trail: ledgers[4].trail }],
    ['another count of runs', { joined: 1 }],
    ['older rules', { rules: undefined }],
  ])('is refused with %s', (_, parts) => {
    expect(verdictOf({ decision, state: { ...state, ...parts } })).toBe('entry-invalid');
  });

  it.each([
    ['none', null],
    ["an earlier tree's", headIn(ledgers[3]).signature],
  ])('is refused if the cosignature of a tree is %s', (_, signature) => {
    const altered = { ...state, ...withLogHead({ signature }) };
    expect(verdictOf({ decision, state: altered })).toBe('signature-invalid');
  });

  it('is refused unless the known roster of its time decided it, as a snapshot', () => {
    const byTooFew = decide(state, snapshotOf(state), ['a', 'b']);
    expect(verdictOf({ decision: byTooFew, state })).toBe('certificate-invalid');
    expect(verdictOf({ decision: decisions[4], state: ledgers[4] })).toBe('entry-invalid');
    expect(verdictOf({ decision, state }, new Lineage(newGenesis, [], verify))).toBe(
      'entry-invalid',
    );
  });

  it("takes a new key's endorsement from the lineage", () => {
    const rotation = historyOf([
      (ledger) => approved(ledger, rosterChange({ newKey: 'shamir' })),
      (ledger) => install(ledger, keyFor(4, 'next key')),
    ]);
    const rotated = rotation.ledgers[2];
    const keys = rotated.keys.map((key) => ({ ...key, endorsement: '11'.repeat(64) }));
    const snapshot = {
      decision: decide(rotated, snapshotOf(rotated), undefined, 'next key'),
      state: { ...rotated, keys },
    };
    const known = new Lineage(newGenesis, [rotation.decisions[1]], verify);
    expect(checkSnapshot(snapshot, known, verify).ledger.keys).toEqual(rotated.keys);
    expect(rotated.keys[1].endorsement).toBe(rotation.decisions[1].signature);
  });
});

describe('a member that restores a snapshot', () => {
  const event = { type: 'restore', ...checkSnapshot({ decision, state }, lineage, verify) };
  const lockedAt = (height) => {
    const lock = certify({ ...decision.entry, height }, ballotOf(3, 'a'));
    return { ...freshVoting(height), promised: ballotOf(3, 'a'), lock };
  };

  it('stores it in one write, and drops a lock at a height that is decided', async () => {
    const output = await memberAt(ledgers[1], { voting: lockedAt(2) }).step(event);
    const stored = { decisions: [decision], ledger: ledgers[9], snapshot: { decision, state } };
    expect(output).toMatchObject({ ...stored, voting: freshVoting(10) });
  });

  it.each([10, 12])('keeps a lock at height %i, which outlived its ledger', async (height) => {
    const { voting } = await memberAt(start, { voting: lockedAt(height) }).step(event);
    expect(voting).toEqual(lockedAt(height));
  });

  it('abstains after lost votes for as many runs as without it', async () => {
    const withRuns = { ...event, ledger: { ...event.ledger, joined: 7 } };
    const member = memberAt(start, { voting: { ...freshVoting(4), run: 4 } });
    expect((await member.step(withRuns)).voting.height).toBe(11);
  });

  it('ignores one that it has reached', async () => {
    const output = await memberAt(ledgers[9], { voting: lockedAt(10) }).step(event);
    expect([output.ledger, output.snapshot, output.voting]).toEqual(Array(3).fill(undefined));
  });
});

describe('the trail', () => {
  const links = linksOf(start, decisions);
  const linkAt = (height) => links.find((link) => link.decision.entry.height === height);

  it('leads back through exactly the lasting entries, to the genesis', () => {
    const heights = [];
    let trail = trailOf(ledgers[9]);
    for (; trail.height > 0; trail = stepBack(trail, linkAt(trail.height))) {
      heights.push(trail.height);
    }
    expect(heights).toEqual([8, 7, 4, 2, 1]);
    expect(trail.hash).toBe(start.quorum);
  });

  it('is the chain of parents until the first passing entry', () => {
    expect(ledgers[2]).not.toHaveProperty('trail');
    expect(linkAt(2)).toEqual({ decision: decisions[1] });
    expect(trailOf(ledgers[3])).toEqual({ height: 2, hash: ledgers[2].head });
  });

  it('has the same links from wherever they are made', () => {
    expect(linksOf(ledgers[5], decisions.slice(5))).toEqual(links.slice(-2));
  });

  const altered = (one) => ({ ...one, entry: { ...one.entry, timestamp: 1 } });
  it.each([
    ['the entry before in its place', 7, linkAt(4)],
    ['a way past the entry before', 7, { ...linkAt(7), before: trailBefore(linkAt(4)) }],
    ['no way back', 7, { decision: decisions[6] }],
    ['an altered entry', 7, { ...linkAt(7), decision: altered(decisions[6]) }],
    ['an altered entry in the chain of parents', 2, { decision: altered(decisions[1]) }],
    ['a way out of the chain of parents', 2, { ...linkAt(2), before: trailOf(start) }],
  ])('refuses a link with %s', (_, height, link) => {
    expect(outcomeOf(() => stepBack(trailOf(ledgers[height]), link))).toBe('ledger-invalid');
  });
});

describe("the state's rows", () => {
  const { vkey } = log;
  const logs = Array.from({ length: 4000 }, (_, at) => ({ vkey, origin: `${at}.test` }));
  const from = (at) => new TestLog(`${at}.test`, { name: log.origin, seed: log.origin }).append(3);
  const imported = changed(named, 'import', { logs });
  const before = [0, 2500, 2501].reduce(
    (last, at) => after(last, checkpoint(0, 1, from(at))),
    imported,
  );
  const next = after(before, checkpoint(1, 3, from(2500)));
  const rowsOf = (...writes) => new Map(writes.flatMap(({ rows }) => rows));

  it('take one short write for one checkpoint among 4,000 logs', () => {
    const written = toRows(next, before);
    expect(written.rows).toEqual([['head/2500', headIn(next, from(2500))]]);
    expect(JSON.stringify(written).length).toBeLessThan(3000);
  });

  it('add up to the state again', () => {
    const last = toRows(next, before);
    const rows = rowsOf(toRows(before, undefined), last);
    expect(fromRows(last.brief, (key) => rows.get(key))).toEqual(next);
  });

  it('make no ledger without the list of logs, or with a damaged head', () => {
    const whole = toRows(state, undefined);
    const readWith = (damaged, value) => (key) =>
      key === damaged ? value : rowsOf(whole).get(key);
    expect(fromRows(whole.brief, readWith('none', undefined))).toEqual(state);
    expect(fromRows(whole.brief, readWith('logs', undefined))).toBeUndefined();
    expect(fromRows(whole.brief, readWith('head/0', { size: '9' }))).toBeUndefined();
  });

  it('leave a state without a witness in one piece', () => {
    expect(toRows(founded, undefined)).toEqual({ brief: founded, rows: [] });
    expect(fromRows(founded, () => undefined)).toEqual(founded);
  });
});
