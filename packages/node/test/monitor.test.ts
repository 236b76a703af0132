import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { founded, signerOf } from '../../protocol/test/quorum.js';
import { Monitor } from '../src/monitoring/monitor.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

/** What member a makes of these heights, which stand still, at first and after a quarter minute. */
function concernsAt(heights, { versions = {}, lockVersion = 1 } = {}) {
  const members = Object.entries(heights).map(([name, height]) => ({
    name,
    height,
    reachable: true,
    version: versions[name] ?? 2,
  }));
  const monitor = new Monitor({
    ownKey: signerOf('a').publicKey,
    ledger: () => ({ ...founded, height: heights.a }),
    report: () => ({ height: heights.a, members }),
    evidenceStore: { summaries: [] },
    mesh: { mismatchWith: () => undefined },
    vitals: { of: () => undefined },
    selfCheck: {
      canSign: true,
      condition: { holdsShard: true, checkFailures: [], damagedCopies: [], lockVersion },
    },
  });
  const concerns = () =>
    monitor.status().concerns.map(({ code, subject }) => `${code} ${subject ?? ''}`.trim());
  monitor.sampleHeights();
  const atFirst = concerns();
  for (let second = 0; second < 15; second++) {
    vi.advanceTimersByTime(1000);
    monitor.sampleHeights();
  }
  return [atFirst, concerns()];
}

test('one entry behind is a crossing at first, and a problem if it lasts', () => {
  expect(concernsAt({ a: 12, b: 13, c: 13, d: 13 })).toEqual([[], ['ledger-behind']]);
});

test('far behind is a problem at once, but a run behind is not', () => {
  expect(concernsAt({ a: 1, b: 65, c: 65, d: 65 })[0]).toEqual([]);
  expect(concernsAt({ a: 1, b: 200, c: 200, d: 200 })[0]).toEqual(['ledger-behind']);
});

test('one member that claims to be ahead is not believed', () => {
  expect(concernsAt({ a: 13, b: 13, c: 13, d: 9999 })).toEqual([[], []]);
});

test('members that stay behind are not counted on', () => {
  expect(concernsAt({ a: 13, b: 13, c: 12, d: 1 })[1]).toEqual([
    'no-quorum',
    'member-behind c',
    'member-behind d',
  ]);
});

test('an older member is a problem once this node is locked on an upgrade', () => {
  const [heights, versions] = [{ a: 3, b: 3, c: 3, d: 3 }, { c: 1 }];
  expect(concernsAt(heights, { versions })[0]).toEqual([]);
  expect(concernsAt(heights, { versions, lockVersion: 2 })[0]).toEqual(['version-mismatch c']);
});
