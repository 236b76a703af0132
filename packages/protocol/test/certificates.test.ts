import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import { compareBallots, turnOf } from '../src/ledger/ballots.js';
import { checkCertificate } from '../src/ledger/certificates.js';
import { applyDecision, nextEntry } from '../src/ledger/ledger.js';
import { Lineage } from '../src/ledger/lineage.js';
import {
  addLog,
  after,
  ballotOf,
  cardOf,
  certify,
  change,
  decide,
  founded,
  genesis,
  hashOf,
  install,
  nowMs,
  rosterChange,
  verify,
} from './quorum.js';

const { roster } = genesis;
const entry = nextEntry(founded, 'a', change(addLog), nowMs);
const ballot = ballotOf(0, 'a');
const lock = certify(entry, ballot);

describe('ballots', () => {
  it('rank by round, then by turn, then by attempt', () => {
    const ascending = [
      ballotOf(0, 'a'),
      ballotOf(0, 'd'),
      { ...ballotOf(0, 'd'), attempt: 7 },
      ballotOf(0, 'b'),
      ballotOf(1, 'b'),
    ];
    const sorted = ascending
      .toReversed()
      .sort((left, right) => compareBallots(founded, left, right));
    expect(sorted).toEqual(ascending);
  });

  it('give each member the first turn once in n rounds', () => {
    const firstIn = (round) =>
      roster.members.find(({ name }) => turnOf(founded, round, name) === 0).name;
    expect([0, 1, 2, 3].map(firstIn)).toEqual(['b', 'c', 'd', 'a']);
  });
});

describe('a vote certificate', () => {
  const check = (candidate, quorum = founded.quorum) =>
    outcomeOf(() => checkCertificate(quorum, roster, candidate, verify));
  const edited = (parts) => ({ entry, certificate: { ...lock.certificate, ...parts } });
  const [first, ...others] = lock.certificate.votes;

  it('counts in its own quorum only', () => {
    expect(check(lock)).toBe('accepted');
    expect(check(lock, hashOf('other'))).toBe('certificate-invalid');
  });

  it.each([
    ['too few votes', certify(entry, ballot, ['a', 'b'])],
    ['one vote twice', certify(entry, ballot, ['a', 'b', 'b'])],
    ["a stranger's vote", certify(entry, ballot, ['a', 'b', 'x'])],
    ["a vote in another's name", edited({ votes: [{ ...first, member: 'd' }, ...others] })],
    ['a swapped nonce', edited({ votes: [{ ...first, nonceCommitment: '00' }, ...others] })],
    ['votes from another ballot', edited({ ballot: ballotOf(1, 'a') })],
    ['votes for another entry', { ...lock, entry: { ...entry, timestamp: nowMs + 1 } }],
  ])('is refused with %s', (_, forged) => {
    expect(check(forged)).toBe('certificate-invalid');
  });
});

describe('a decision', () => {
  const decision = decide(founded, change(addLog));
  const { signature: otherSignature } = decide(founded, change({ ...addLog, name: 'other' }));

  it.each([
    ['with commits and signature', decision, 'accepted'],
    ['with too few commits', decide(founded, change(addLog), ['a', 'b']), 'certificate-invalid'],
    [
      'with votes for commits',
      { ...decision, commits: lock.certificate.votes },
      'certificate-invalid',
    ],
    ['without a signature', { ...decision, signature: null }, 'signature-invalid'],
    ["with another's signature", { ...decision, signature: otherSignature }, 'signature-invalid'],
    [
      'that breaks a rule, whoever signed it',
      decide(founded, change(addLog, {}, [])),
      'unauthorized',
    ],
  ])('%s', (_, candidate, verdict) => {
    expect(outcomeOf(() => applyDecision(founded, candidate, verify))).toBe(verdict);
  });
});

describe('a lineage', () => {
  const begun = after(founded, change(rosterChange({ add: [cardOf('e')], remove: ['d'] })));
  const installation = decide(begun, install(begun), ['a', 'b', 'd']);
  const installed = applyDecision(begun, installation, verify);
  const lineage = new Lineage(genesis, [installation], verify);

  it('follows the roster, which decides from the entry after its install', () => {
    expect(lineage.roster).toEqual(installed.roster);
    expect([2, 3].map((height) => lineage.rosterDeciding(height).generation)).toEqual([0, 1]);
  });

  it('holds each decision to the roster of its time', () => {
    const verdictFor = (ledger, member) =>
      outcomeOf(() => lineage.check(decide(ledger, change(addLog), ['a', 'b', member])));
    expect(verdictFor(founded, 'd')).toBe('accepted');
    expect(verdictFor(founded, 'e')).toBe('certificate-invalid');
    expect(verdictFor(installed, 'e')).toBe('accepted');
    expect(verdictFor(installed, 'd')).toBe('certificate-invalid');
  });

  it.each([
    [
      'a roster that vouches for itself',
      [decide(begun, install(begun), ['a', 'b', 'e'])],
      'certificate-invalid',
    ],
    ['one install twice', [installation, installation], 'entry-invalid'],
    ['an entry that installs nothing', [decide(founded, change(addLog))], 'entry-invalid'],
  ])('refuses %s', (_, installs, verdict) => {
    expect(outcomeOf(() => new Lineage(genesis, installs, verify))).toBe(verdict);
  });
});
