import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import { applyEntry, ledgerAtGenesis, nextEntry } from '../src/ledger/ledger.js';
import { faultsOf, thresholdOf } from '../src/ledger/roster.js';
import { limits } from '../src/limits.js';
import {
  addLog,
  after,
  cardOf,
  change,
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

const update = (parts) => change({ type: 'namespace-update', name: 'log', revision: 0, ...parts });
const atSix = after(after(founded, change(addLog)), epoch(6));
const smallOrderKey = `01${'00'.repeat(31)}`;

describe('thresholds', () => {
  it('are 3 of 4, 4 of 5, 4 of 6, 5 of 7 and 7 of 10', () => {
    expect([4, 5, 6, 7, 10].map(thresholdOf)).toEqual([3, 4, 4, 5, 7]);
    expect([4, 5, 6, 7, 10].map(faultsOf)).toEqual([1, 1, 1, 2, 3]);
  });

  it('overlap in an honest member, and can be met without the faulty, at every size', () => {
    for (let size = limits.membersMin; size <= limits.membersMax; size++) {
      expect(2 * thresholdOf(size) - size).toBeGreaterThan(faultsOf(size));
      expect(thresholdOf(size)).toBeLessThanOrEqual(size - faultsOf(size));
    }
  });
});

describe('an entry', () => {
  const next = nextEntry(atSix, 'a', epoch(7), nowMs);

  it.each([
    ['that follows', {}, 'accepted'],
    ['at another height', { height: 4 }, 'entry-invalid'],
    ['with another parent', { parent: hashOf('other') }, 'entry-invalid'],
    ['from a stranger', { proposer: 'x' }, 'not-a-member'],
    ['dated before the last', { timestamp: nowMs - 1 }, 'timestamp-invalid'],
  ])('%s', (_, edit, verdict) => {
    expect(outcomeOf(() => applyEntry(atSix, { ...next, ...edit }, verify))).toBe(verdict);
  });

  it('repeats the last timestamp when the clock is behind it', () => {
    expect(nextEntry(atSix, 'a', epoch(7), nowMs - 5000).timestamp).toBe(nowMs);
  });
});

describe('an epoch', () => {
  it.each([
    ['that extends the last', epoch(7), 'accepted'],
    ['after a gap', epoch(8), 'epoch-gap'],
    ['before the pinned root', epoch(4), 'epoch-before-root'],
    ['that is signed already', epoch(6, { current: 'rival' }), 'fork'],
    ['from another root', epoch(7, { previous: 'rival' }), 'fork'],
    ['of an unknown namespace', { ...epoch(7), namespace: 'x' }, 'namespace-unknown'],
    ['from a stranger', epoch(7, { by: 'stranger' }), 'unauthorized'],
    ['edited after publication', { ...epoch(7), current: hashOf('rival') }, 'unauthorized'],
    ['with neither publisher nor source', { ...epoch(7), publication: null }, 'unauthorized'],
    ['with a huge proof', epoch(7, { proofBytes: limits.proofBytesMax + 1 }), 'proof-too-large'],
  ])('%s', (_, request, verdict) => {
    expect(outcomeOf(() => after(atSix, request))).toBe(verdict);
  });

  it('is refused while its namespace is disabled', () => {
    const disabled = after(atSix, update({ disabled: true }));
    const enabled = after(disabled, update({ disabled: false, revision: 1 }));
    expect(outcomeOf(() => after(disabled, epoch(7)))).toBe('namespace-disabled');
    expect(outcomeOf(() => after(enabled, epoch(7)))).toBe('accepted');
  });

  it('needs the publisher key of the present, not of the past', () => {
    const handedOver = after(atSix, update({ publisherKey: signerOf('heir').publicKey }));
    expect(outcomeOf(() => after(handedOver, epoch(7)))).toBe('unauthorized');
    expect(outcomeOf(() => after(handedOver, epoch(7, { by: 'heir' })))).toBe('accepted');
  });
});

describe('a change', () => {
  const other = { ...addLog, name: 'other' };
  const byOne = change(other, {}, ['admin1']);
  const twice = { ...byOne, approvals: [...byOne.approvals, ...byOne.approvals] };

  it.each([
    ['with all approvals', change(other), 'accepted'],
    ['with too few', byOne, 'approvals-missing'],
    ['with one approval given twice', twice, 'approvals-missing'],
    ['approved by strangers', change(other, {}, ['x', 'y']), 'unauthorized'],
    ['for another quorum', change(other, { quorum: hashOf('other') }), 'unauthorized'],
    ['for another generation', change(other, { generation: 1 }), 'change-stale'],
    ['past its time', change(other, { expiresAt: nowMs - 1 }), 'change-expired'],
    ['that adds a name again in capitals', change({ ...addLog, name: 'LOG' }), 'namespace-exists'],
    ['that leaves nobody to publish', update({ publisherKey: null }), 'entry-invalid'],
    ['that lets anybody publish', update({ publisherKey: smallOrderKey }), 'entry-invalid'],
    ['of an unknown namespace', update({ name: 'x' }), 'namespace-unknown'],
  ])('%s', (_, request, verdict) => {
    expect(outcomeOf(() => after(atSix, request))).toBe(verdict);
  });

  it('counts once', () => {
    const request = update({ disabled: true });
    expect(outcomeOf(() => after(after(atSix, request), request))).toBe('change-stale');
  });

  it('cannot add namespaces without bound', () => {
    const namespaces = Array(limits.namespacesMax).fill(atSix.namespaces[0]);
    expect(outcomeOf(() => after({ ...atSix, namespaces }, change(other)))).toBe('limit-exceeded');
  });

  it('can only make a key, while there is none', () => {
    const keyless = ledgerAtGenesis({ ...genesis, roster: { ...genesis.roster, key: null } });
    const verdicts = [addLog, rosterChange(), rosterChange({ newKey: 'shamir' })].map((action) =>
      outcomeOf(() => after(keyless, change(action, { quorum: keyless.quorum }))),
    );
    expect(verdicts).toEqual(['key-missing', 'key-missing', 'accepted']);
  });
});

describe('a roster change', () => {
  const e = cardOf('e');
  const [a] = genesis.roster.members;
  const replaceD = change(rosterChange({ add: [e], remove: ['d'] }));
  const begun = after(founded, replaceD);

  it.each([
    ['below four members', { remove: ['d'] }],
    ['of a stranger', { add: [e], remove: ['x'] }],
    ['to a name that is taken', { add: [{ ...e, name: 'A' }] }],
    ['to a key that is taken', { add: [{ ...e, identityKey: a.identityKey }] }],
    ['to a URL that is taken', { add: [{ ...e, url: a.url }] }],
    ['to a key that anybody can sign for', { add: [{ ...e, identityKey: smallOrderKey }] }],
    ['that marks more than f absent', { absent: ['c', 'd'] }],
    ['that marks a newcomer absent', { add: [e], absent: ['e'] }],
    ['that needs more admins than it has', { admins: { ...genesis.roster.admins, needed: 3 } }],
  ])('is invalid %s', (_, parts) => {
    expect(outcomeOf(() => after(founded, change(rosterChange(parts))))).toBe('roster-invalid');
  });

  it('takes effect only when it is installed', () => {
    const installed = after(begun, install(begun));
    expect(begun.roster).toEqual(genesis.roster);
    expect(installed.roster.members.map(({ name }) => name)).toEqual(['a', 'b', 'c', 'e']);
    expect(installed).toMatchObject({ ceremonies: [], former: [{ name: 'd', removed: true }] });
  });

  const sound = install(begun);
  const [first, ...others] = sound.confirmations;
  it.each([
    ['a confirmation missing', { ...sound, confirmations: others }, 'member-silent'],
    [
      'a confirmation forged',
      { ...sound, confirmations: [{ ...first, signature: others[0].signature }, ...others] },
      'certificate-invalid',
    ],
    [
      'a member marked absent by the leader',
      { ...sound, roster: { ...sound.roster, absent: ['a'] } },
      'entry-invalid',
    ],
    ['another public key', install(begun, keyFor(4, 'other')), 'dealing-invalid'],
    ['a lower threshold', install(begun, { ...keyFor(4), threshold: 2 }), 'dealing-invalid'],
    ['no open ceremony', { ...sound, ceremony: 7 }, 'change-stale'],
  ])('is not installed with %s', (_, request, verdict) => {
    expect(outcomeOf(() => after(begun, request))).toBe(verdict);
  });

  it('lets no removed key return', () => {
    const comeback = change(rosterChange({ add: [cardOf('d')] }), { generation: 1 });
    expect(outcomeOf(() => after(after(begun, sound), comeback))).toBe('roster-invalid');
  });

  it('is abandoned by its coordinator, or by anyone once it has expired', () => {
    const abandon = { type: 'abandon', ceremony: 1 };
    expect(after(begun, abandon, 'a').ceremonies).toEqual([]);
    expect(outcomeOf(() => after(begun, abandon, 'b'))).toBe('unauthorized');
    expect(after(begun, abandon, 'b', nowMs + limits.ceremonyMs + 1).ceremonies).toEqual([]);
  });

  it('cannot be begun without end by one member, which does not hinder another', () => {
    const reshard = change(rosterChange());
    let ledger = founded;
    for (let tries = 0; tries < limits.ceremoniesPerChangeMax; tries++)
      ledger = after(ledger, reshard);
    expect(outcomeOf(() => after(ledger, reshard, 'a'))).toBe('limit-exceeded');
    expect(after(ledger, reshard, 'b').ceremonies).toHaveLength(2);
  });
});
