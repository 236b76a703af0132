import { describe, expect, it } from 'vitest';
import { TestLog } from '../../../test/support/tlog.js';
import { limits } from '../src/limits.js';
import { versionNeededFor } from '../src/schemas/version-1.js';
import { founded } from './quorum.js';
import {
  after,
  changed,
  checkpoint,
  headIn,
  log,
  named,
  start,
  verdictOn,
  withLog,
  witnessChange,
} from './witness.js';

const other = new TestLog('other.test');
const keyFrom = (seed) => new TestLog(log.origin, { seed }).append(40);
const atFive = after(withLog, checkpoint(0, 5));
const retired = changed(atFive, 'retire', { origin: log.origin });
const verdictOnChange = (ledger, type, fields) =>
  verdictOn(ledger, witnessChange(ledger, type, fields));
const adding = ({ vkey }, origin?) => ({ log: { vkey, ...(origin && { origin }) } });
const listing = (...logs) => ({ logs: logs.map(({ vkey }) => ({ vkey })) });
const holding = (logs) => ({ ...named, witness: { ...named.witness, logs } });

describe('a change to the witness', () => {
  const changes = Object.entries({
    setup: { name: 'other-name.test' },
    add: adding(other),
    import: listing(other),
    retire: { origin: log.origin },
  });

  it.each(changes)('%s counts once, and only for the present revision', (type, fields) => {
    const request = witnessChange(withLog, type, fields);
    const next = after(withLog, request);
    expect(next.witness.revision).toBe(3);
    expect(verdictOn(next, request)).toBe('change-stale');
    expect(verdictOnChange(withLog, type, { ...fields, revision: 3 })).toBe('change-stale');
  });

  it.each(changes)('%s needs all its approvals', (type, fields) => {
    const request = witnessChange(withLog, type, fields);
    const approvals = request.approvals.slice(1);
    expect(verdictOn(withLog, { ...request, approvals })).toBe('approvals-missing');
  });

  it.each(changes)('%s needs the rules of version 2', (type, fields) => {
    expect(verdictOnChange(founded, type, fields)).toBe('version-unsupported');
    expect(versionNeededFor(witnessChange(founded, type, fields))).toBe(2);
  });

  it.each(changes.slice(1))('%s needs a witness', (type, fields) => {
    expect(verdictOnChange(start, type, fields)).toBe('witness-missing');
  });
});

describe("the witness's name", () => {
  it.each(['', 'two words', 'a+b', 'é'.repeat(128)])('cannot be "%s"', (name) => {
    expect(verdictOnChange(start, 'setup', { name })).toBe('entry-invalid');
  });

  it('can change only until the first cosignature', () => {
    const { witness } = changed(withLog, 'setup', { name: 'new.test' });
    expect(witness).toMatchObject({ name: 'new.test', logs: withLog.witness.logs });
    expect(verdictOnChange(atFive, 'setup', { name: 'new.test' })).toBe('change-stale');
  });
});

describe('adding a key', () => {
  it('lets either key of a log go on from its head', () => {
    const withTwo = changed(atFive, 'add', adding(keyFrom('second')));
    expect(withTwo.witness.logs).toHaveLength(1);
    for (const signer of [log, keyFrom('second')]) {
      expect(verdictOn(withTwo, checkpoint(5, 9, signer))).toBe('accepted');
      expect(verdictOn(withTwo, checkpoint(0, 9, signer))).toBe('size-mismatch');
    }
  });

  it('trusts it for the origin that is given, and not for its name', () => {
    const elsewhere = new TestLog('An origin', { name: 'key.test' }).append(1);
    const ledger = changed(named, 'add', adding(elsewhere, 'An origin'));
    const byName = new TestLog('key.test', { seed: 'An origin' }).append(1);
    expect(verdictOn(ledger, checkpoint(0, 1, elsewhere))).toBe('accepted');
    expect(verdictOn(ledger, checkpoint(0, 1, byName))).toBe('log-unknown');
  });

  it.each([
    ['that the log has', adding(log), 'log-exists'],
    ['that is mistyped', adding({ vkey: other.vkey.replace('other', 'otter') }), 'log-key-invalid'],
    ['with too long a name', adding(new TestLog('o'.repeat(513))), 'limit-exceeded'],
    [
      'that cannot sign the origin',
      adding(new TestLog('ct.test', { type: 'rfc6962' }), 'another.test'),
      'log-key-invalid',
    ],
  ])('refuses one %s', (_, fields, verdict) => {
    expect(verdictOnChange(withLog, 'add', fields)).toBe(verdict);
  });

  it('stops at the most keys that a log may have', () => {
    let ledger = withLog;
    for (let keys = 1; keys < limits.keysPerLogMax; keys++) {
      ledger = changed(ledger, 'add', adding(keyFrom(`key ${keys}`)));
    }
    expect(verdictOnChange(ledger, 'add', adding(keyFrom('one more')))).toBe('limit-exceeded');
  });

  it('stops at the most logs, retired ones included', () => {
    const logs = Array.from({ length: limits.witnessedLogsMax }, (_, index) => ({
      origin: `${index}`,
      keys: [],
    }));
    expect(verdictOnChange(holding(logs.slice(1)), 'add', adding(other))).toBe('accepted');
    expect(verdictOnChange(holding(logs), 'add', adding(other))).toBe('limit-exceeded');
    expect(verdictOnChange(holding(logs), 'import', listing(other))).toBe('limit-exceeded');
  });

  it('stops at the most characters of keys', () => {
    const withRoomFor = (length) => {
      const vkey = 'k'.repeat(limits.logKeysLengthMax - length);
      return holding([{ origin: 'long', keys: [{ vkey, height: 1 }] }]);
    };
    const { length } = other.vkey;
    expect(verdictOnChange(withRoomFor(length), 'add', adding(other))).toBe('accepted');
    expect(verdictOnChange(withRoomFor(length - 1), 'add', adding(other))).toBe('limit-exceeded');
  });
});

describe('importing a list', () => {
  it('adds its logs after the known ones, which keep their heads', () => {
    const ledger = changed(atFive, 'import', listing(other));
    expect(ledger.witness.logs.map(({ origin }) => origin)).toEqual([log.origin, other.origin]);
    expect([headIn(ledger), headIn(ledger, other)]).toEqual([headIn(atFive), undefined]);
  });

  it.each([
    ['gives a known origin a key', atFive, listing(other, keyFrom('intruder'))],
    ['brings a retired origin back', retired, listing(log)],
    ['names one origin twice', named, listing(log, keyFrom('intruder'))],
  ])('never %s', (_, ledger, fields) => {
    expect(verdictOnChange(ledger, 'import', fields)).toBe('log-exists');
  });

  it('refuses one that would not fit in a message', () => {
    const { vkey } = other;
    const logs = Array.from({ length: 1800 }, (_, at) => ({ vkey, origin: `${at}`.padEnd(500) }));
    expect(verdictOnChange(named, 'import', { logs })).toBe('limit-exceeded');
  });
});

describe('retiring one key', () => {
  it("leaves the log's other keys and its head, and refuses a key that the log lacks", () => {
    const second = keyFrom('second');
    const first = { origin: log.origin, vkey: log.vkey };
    const ledger = changed(changed(atFive, 'add', adding(second)), 'retire', first);
    expect(verdictOn(ledger, checkpoint(5, 9))).toBe('unauthorized');
    expect(verdictOn(ledger, checkpoint(5, 9, second))).toBe('accepted');
    expect(verdictOnChange(ledger, 'retire', first)).toBe('change-stale');
  });
});

describe('a retired log', () => {
  it('keeps its head, and is cosigned no more', () => {
    expect(headIn(retired)).toEqual(headIn(atFive));
    expect(verdictOn(retired, checkpoint(5, 9))).toBe('unauthorized');
    expect(verdictOn(retired, checkpoint(5, 5), 60_000)).toBe('unauthorized');
  });

  it('comes back with the new key alone, and only to the history that it had', () => {
    const successor = keyFrom('successor');
    const forked = new TestLog(log.origin, { seed: 'successor' }).append(9, 'fork');
    const back = changed(retired, 'add', adding(successor));
    expect(verdictOn(back, checkpoint(5, 9, successor))).toBe('accepted');
    expect(verdictOn(back, checkpoint(5, 9))).toBe('unauthorized');
    expect(verdictOn(back, checkpoint(0, 9, forked))).toBe('size-mismatch');
    expect(verdictOn(back, checkpoint(5, 9, forked))).toBe('proof-invalid');
  });

  it('cannot be retired again, nor can an unknown one', () => {
    expect(verdictOnChange(retired, 'retire', { origin: log.origin })).toBe('change-stale');
    expect(verdictOnChange(retired, 'retire', { origin: other.origin })).toBe('log-unknown');
  });
});
