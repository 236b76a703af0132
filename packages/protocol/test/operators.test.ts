import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import { ledgerAtGenesis } from '../src/ledger/ledger.js';
import { thresholdOf } from '../src/ledger/roster.js';
import { limits } from '../src/limits.js';
import { changeRequestSchema } from '../src/schemas/requests.js';
import { versionNeededFor } from '../src/schemas/version-1.js';
import {
  addLog,
  after,
  cardOf,
  change,
  founded,
  genesis,
  install,
  keyFor,
  nowMs,
  rosterChange,
  signerOf,
} from './quorum.js';

const ledger = { ...founded, rules: 2 };
const admins = { keys: [signerOf('heir').publicKey], needed: 1 };
const naming = rosterChange({ admins });
const byOperators = (action, signers = ['a', 'b', 'c'], terms = {}) =>
  change(action, { approvers: 'operators', ...terms }, signers);
const verdictOn = (request, before = ledger) => outcomeOf(() => after(before, request));

describe("the members' operators", () => {
  it('replace the admins, whose approvals then count for nothing', () => {
    const begun = after(ledger, byOperators(naming));
    const installed = after(begun, install(begun));
    expect(installed.roster.admins).toEqual(admins);
    expect(verdictOn(change(addLog, { generation: 1 }), installed)).toBe('unauthorized');
    expect(verdictOn(change(addLog, { generation: 1 }, ['heir']), installed)).toBe('accepted');
    expect(verdictOn(byOperators(naming), installed)).toBe('change-stale');
  });

  it.each([4, 5, 6, 7, 10, 64])('of %i members need a threshold, and not one fewer', (size) => {
    const names = Array.from({ length: size }, (_, index) => (index === 0 ? 'a' : `m${index}`));
    const roster = { ...genesis.roster, members: names.map(cardOf), key: keyFor(size) };
    const large = ledgerAtGenesis({ ...genesis, roster, rules: 2 });
    const signedBy = (count) =>
      changeRequestSchema.parse(
        byOperators(naming, names.slice(0, count), { quorum: large.quorum }),
      );
    expect(verdictOn(signedBy(thresholdOf(size)), large)).toBe('accepted');
    expect(verdictOn(signedBy(thresholdOf(size) - 1), large)).toBe('approvals-missing');
  });

  it('are not made up to a threshold by admins, strangers or repeats', () => {
    const padded = byOperators(naming, ['a', 'b', 'admin1', 'admin2', 'heir']);
    const approvals = [...padded.approvals, ...padded.approvals];
    expect(verdictOn({ ...padded, approvals })).toBe('approvals-missing');
    expect(verdictOn(byOperators(naming, ['admin1', 'admin2']))).toBe('unauthorized');
  });

  it('approve nothing that is written for the admins, nor the other way round', () => {
    const forAdmins = change(naming, {}, ['a', 'b', 'c', 'd']);
    expect(verdictOn(forAdmins)).toBe('unauthorized');
    const relabelled = { ...forAdmins.change, approvers: 'operators' };
    expect(verdictOn({ ...forAdmins, change: relabelled })).toBe('unauthorized');
  });

  it.each([
    ['mark a member absent', { ...naming, absent: ['d'] }, 'accepted'],
    ['add a member', { ...naming, add: [cardOf('e')] }, 'unauthorized'],
    ['remove a member', { ...naming, remove: ['d'] }, 'unauthorized'],
    [
      'move a member',
      { ...naming, move: [{ name: 'd', url: 'wss://x.test', httpUrl: null }] },
      'unauthorized',
    ],
    ['make a new key', { ...naming, newKey: 'shamir' }, 'unauthorized'],
    ['only reshard', rosterChange(), 'unauthorized'],
    ['add a namespace', addLog, 'unauthorized'],
    ['remove a namespace', { type: 'namespace-remove', name: 'log' }, 'unauthorized'],
  ])('who would %s', (_, action, verdict) => {
    expect(verdictOn(byOperators(action))).toBe(verdict);
  });

  it('cannot use approvals that have expired', () => {
    expect(verdictOn(byOperators(naming, undefined, { expiresAt: nowMs - 1 }))).toBe(
      'change-expired',
    );
  });

  it("set up the first key on the way, under the genesis's scheme", () => {
    const keyless = { ...ledger, roster: { ...ledger.roster, key: null }, keys: [] };
    expect(verdictOn(byOperators({ ...naming, newKey: 'shamir' }), keyless)).toBe('accepted');
    expect(verdictOn(byOperators({ ...naming, newKey: 'frost' }), keyless)).toBe('unauthorized');
  });

  it('of a quorum with the first rules raise those first', () => {
    const upgrade = { type: 'upgrade', rules: 2 };
    expect(verdictOn(byOperators(naming), founded)).toBe('version-unsupported');
    expect(verdictOn(byOperators(upgrade, ['a', 'b']), founded)).toBe('approvals-missing');
    expect(verdictOn(byOperators(naming), after(founded, byOperators(upgrade)))).toBe('accepted');
  });

  it('send nothing that version 1 would be shown and could not read', () => {
    expect(versionNeededFor(byOperators(naming))).toBe(2);
    const crowd = Array.from({ length: limits.adminsMax + 1 }, (_, index) => `m${index}`);
    expect(changeRequestSchema.safeParse(change(naming, {}, crowd)).success).toBe(false);
  });
});
