import { encodeEpochStatement } from '@quorate/core';
import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import { checkEvidence } from '../src/evidence/check.js';
import { checkersOf } from '../src/ledger/checkers.js';
import { checkDateIsNow } from '../src/ledger/dates.js';
import { applyEntry, nextEntry } from '../src/ledger/ledger.js';
import { Lineage } from '../src/ledger/lineage.js';
import { confirmationStatement, rosterHashOf } from '../src/ledger/statements.js';
import { limits } from '../src/limits.js';
import { encodeFrameIn } from '../src/schemas/wire.js';
import {
  addLog,
  after,
  ballotOf,
  cardOf,
  certify,
  change,
  decide,
  epoch,
  founded,
  genesis,
  hashOf,
  install,
  keyFor,
  nowMs,
  rosterChange,
  signerOf,
  verify,
} from './quorum.js';

const yearMs = 365 * 86_400_000;
const upgrade = (rules = 2) => change({ type: 'upgrade', rules });
const first = after(founded, change(addLog));
const second = after(first, upgrade());
const namesOf = (cards) => cards.map(({ name }) => name);

describe('an upgrade', () => {
  it('needs the approvals, goes only upwards, and only to rules that are known', () => {
    expect([first.rules, second.rules]).toEqual([undefined, 2]);
    const halfApproved = change({ type: 'upgrade', rules: 2 }, {}, ['admin1']);
    expect(outcomeOf(() => after(first, halfApproved))).toBe('approvals-missing');
    expect(outcomeOf(() => after(second, upgrade()))).toBe('change-stale');
    expect(outcomeOf(() => after(second, upgrade(3)))).toBe('version-unsupported');
    expect(outcomeOf(() => new Lineage({ ...genesis, rules: 3 }, [], verify))).toBe(
      'version-unsupported',
    );
  });

  it('lets a height be closed, by an entry that names it and changes nothing', () => {
    const close = (ledger, height = ledger.height + 1) => after(ledger, { type: 'close', height });
    expect(outcomeOf(() => close(first))).toBe('entry-invalid');
    expect(outcomeOf(() => close(second, second.height))).toBe('entry-invalid');
    expect(close(second)).toEqual({ ...second, height: 3, head: expect.any(String) });
  });
});

describe('a date', () => {
  const aheadBy = (ledger, ms) => after(ledger, epoch(6), 'a', nowMs + ms);
  const dated = (ledger, timestamp) => ({ ...nextEntry(ledger, 'a', epoch(7), nowMs), timestamp });

  it.each([
    ['the first rules', first, yearMs, 'timestamp-invalid'],
    ['the second', second, limits.setBackMs, 'timestamp-invalid'],
    ['the second', second, limits.setBackMs + 1, 'accepted'],
  ])('under %s, going back (%#)', (_rules, ledger, ms, verdict) => {
    const ahead = aheadBy(ledger, ms);
    expect(outcomeOf(() => applyEntry(ahead, dated(ahead, nowMs), verify))).toBe(verdict);
  });

  it('that one sound clock picks is accepted by every other, wherever the ledger stands', () => {
    for (let ms = 0; ms <= 2 * limits.setBackMs; ms += 10_000) {
      const ledger = aheadBy(second, ms);
      const entry = nextEntry(ledger, 'a', epoch(7), nowMs);
      for (const skewMs of [-limits.clockSkewMs, 0, limits.clockSkewMs]) {
        expect(outcomeOf(() => checkDateIsNow(ledger, entry, nowMs + skewMs))).toBe('accepted');
      }
    }
  });

  it('takes an open ceremony back with it', () => {
    const request = change(rosterChange(), { expiresAt: nowMs + yearMs });
    const begun = after(second, request, 'a', nowMs + yearMs);
    expect(after(begun, epoch(6)).ceremonies).toMatchObject([
      { expiresAt: nowMs + limits.ceremonyMs },
    ]);
  });

  it('that is earlier than that of an earlier epoch is only conditional evidence', () => {
    const stolen = {
      ciphersuite: 1,
      namespace: 'log',
      timestamp: 1,
      epoch: 9,
      digest: hashOf('9'),
    };
    const signature = signerOf('quorum').sign(encodeEpochStatement(stolen));
    const decision = decide(first, epoch(6));
    const evidence = { kind: 'false-attestation', attestation: { ...stolen, signature }, decision };
    const lineage = new Lineage(genesis, [], verify);
    expect(checkEvidence(evidence, lineage, verify)).toMatchObject({ isConditional: true });
    Object.assign(lineage, { genesis: { ...genesis, rules: 2 } });
    expect(() => checkEvidence(evidence, lineage, verify)).toThrow('does not contradict');
  });
});

describe('the checkers of a dealing', () => {
  const begin = (parts, ledger = second) => after(ledger, change(rosterChange(parts)), 'c');
  const checkersIn = (ledger) => {
    const { holders, others, othersNeeded } = checkersOf(ledger, ledger.ceremonies[0]);
    return [namesOf(holders), namesOf(others), othersNeeded];
  };
  const successors = ['b', 'c', 'd'].map((name) => ({ ...cardOf(`new-${name}`), name }));
  const turnover = { remove: ['b', 'c', 'd'], add: successors };

  it('are f + 1 present members, with no newcomer, and no leaver while others will do', () => {
    expect(checkersIn(begin({ add: [cardOf('e')], remove: ['a'] }))).toEqual([['c', 'b'], [], 0]);
    expect(checkersIn(begin({ absent: ['a'], newKey: 'shamir' }))).toEqual([['c', 'b'], [], 0]);
    expect(checkersIn(begin(turnover))).toEqual([['a'], ['b', 'c', 'd'], 1]);
    expect(checkersIn(begin({ newKey: 'frost' }))).toEqual([[], [], 0]);
    expect(checkersIn(begin(turnover, first))).toEqual([[], [], 0]);
  });

  it('must confirm, and neither a leaver nor its namesake can stand in for the other', () => {
    const ledger = begin(turnover);
    const request = install(ledger, keyFor(4));
    const confirmed = confirmationStatement(
      ledger.quorum,
      request.ceremony,
      rosterHashOf(request.roster),
    );
    const verdictWith = (...labels) => {
      const confirmations = labels.map((label) => ({
        member: label.at(-1),
        signature: signerOf(label).sign(confirmed),
      }));
      return outcomeOf(() => after(ledger, { ...request, confirmations }));
    };
    expect(verdictWith('a', 'new-b', 'new-c', 'new-d', 'c')).toBe('accepted');
    expect(verdictWith('a', 'new-b', 'new-c', 'new-d')).toBe('dealing-invalid');
    expect(verdictWith('a', 'new-b', 'new-d', 'c')).toBe('member-silent');
    expect(verdictWith('a', 'new-b', 'new-d', 'c', 'c')).toBe('certificate-invalid');
  });

  it('must fit in the entry beside the holders', () => {
    const add = Array.from({ length: limits.membersMax - 1 }, (_, index) => cardOf(`n${index}`));
    expect(outcomeOf(() => begin({ remove: ['b', 'c', 'd'], add }))).toBe('limit-exceeded');
  });
});

describe('version 1 of the wire', () => {
  const sent = (body) => JSON.parse(encodeFrameIn(1, body) ?? 'null');
  const [known, raising] = [decide(first, epoch(6)), decide(first, upgrade())];

  it('gets no newer field', () => {
    const status = { type: 'status', height: 1, wish: 0, waiting: false };
    expect(sent({ ...status, version: 2 })).toEqual({ version: 1, body: status });
    const report = { height: 1, rules: 2, members: [{ name: 'a', version: 2 }] };
    expect(sent({ type: 'report', id: 1, report }).body.report).toEqual({
      height: 1,
      members: [{ name: 'a' }],
    });
  });

  it('gets the entries before an upgrade, and no word of it', () => {
    const lock = certify(raising.entry, ballotOf(0, 'a'));
    expect(sent({ type: 'decided', decisions: [known, raising, known] }).body.decisions).toEqual([
      known,
    ]);
    const unsayable = [
      { type: 'decided', decisions: [raising] },
      { type: 'prepare', request: upgrade() },
      { type: 'prepare', request: { type: 'close', height: 1 } },
      { type: 'propose', entry: raising.entry },
      { type: 'certified', lock },
      { type: 'locked', lock },
    ];
    expect(unsayable.map(sent)).toEqual(unsayable.map(() => null));
  });
});
