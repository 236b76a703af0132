import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import { epochIndexKey, isFiled } from '../src/ledger/archive.js';
import { limits } from '../src/limits.js';
import { versionNeededFor } from '../src/schemas/version-1.js';
import { addLog, after, change, epoch, founded, genesis, hashOf } from './quorum.js';

const removal = (name = 'log') => change({ type: 'namespace-remove', name });
const atSix = after(after({ ...founded, rules: 2 }, change(addLog)), epoch(6));
const removed = after(atSix, removal());
const verdictOn = (request, ledger) => outcomeOf(() => after(ledger, request));

describe('a removed namespace', () => {
  it('leaves the list, and its epochs stay filed', () => {
    expect(removed.namespaces).toEqual([]);
    const filed = [4, 5, 6, 7].map((one) => isFiled(epochIndexKey('log', one), removed, genesis));
    expect(filed).toEqual([false, true, true, false]);
  });

  it.each([
    ['its next epoch', epoch(7), 'namespace-unknown'],
    ['a second removal', removal(), 'namespace-unknown'],
    [
      'enabling',
      change({ type: 'namespace-update', name: 'log', revision: 0, disabled: false }),
      'namespace-unknown',
    ],
    ['its name, from its first root', change(addLog), 'namespace-exists'],
    [
      'its name, from its last root',
      change({ ...addLog, root: { epoch: 6, digest: hashOf('root 6') } }),
      'namespace-exists',
    ],
    ['its name in other letters', change({ ...addLog, name: 'LOG' }), 'namespace-exists'],
  ])('refuses %s', (_, request, verdict) => {
    expect(verdictOn(request, removed)).toBe(verdict);
  });

  it('frees its place', () => {
    const [namespace] = atSix.namespaces;
    const namespaces = Array.from({ length: limits.namespacesMax }, (_, index) => ({
      ...namespace,
      name: `log-${index}`,
    }));
    const full = { ...atSix, namespaces };
    expect(verdictOn(change(addLog), full)).toBe('limit-exceeded');
    expect(verdictOn(change(addLog), after(full, removal('log-3')))).toBe('accepted');
  });

  it('is remembered within a bound', () => {
    const withHistories = (count) => ({
      ...atSix,
      removedNamespaces: Array(count).fill({ ...removed.removedNamespaces[0], name: 'old' }),
    });
    expect(verdictOn(removal(), withHistories(limits.removedNamespacesMax - 1))).toBe('accepted');
    expect(verdictOn(removal(), withHistories(limits.removedNamespacesMax))).toBe('limit-exceeded');
  });

  it('needs the rules of version 2', () => {
    expect(verdictOn(removal(), after(founded, change(addLog)))).toBe('version-unsupported');
    expect(versionNeededFor(removal())).toBe(2);
  });
});
