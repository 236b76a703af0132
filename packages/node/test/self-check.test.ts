import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchStorePlace } from '../../../test/support/stores.js';
import { addLog, after, change, decide } from '../../protocol/test/quorum.js';
import { SelfCheck } from '../src/monitoring/self-check.js';
import { Store } from '../src/store/store.js';

test('the ledger is read from its start again each minute, however fast it grows', async () => {
  const place = scratchStorePlace();
  await Store.create(place);
  const store = await Store.open(place);
  onTestFinished(() => store.close());
  const grow = () => {
    const request = change({ ...addLog, name: `log-${store.ledger.height}` });
    const decisions = [decide(store.ledger, request)];
    return store.write({ decisions, ledger: after(store.ledger, request) });
  };
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  const check = vi.spyOn(store.archive, 'check');
  const checked = () => check.mock.calls.flat();
  const selfCheck = new SelfCheck({ store, stored: { shards: [] } }, {});

  await grow();
  await grow();
  for (let tick = 0; tick < 5; tick++) {
    selfCheck.checkNextEntry();
    if (tick > 0) await grow();
  }
  expect(checked()).toEqual([1, 2]);

  vi.advanceTimersByTime(60_000);
  for (let tick = 0; tick < 10; tick++) selfCheck.checkNextEntry();
  expect(checked()).toEqual([1, 2, 1, 2, 3, 4, 5, 6]);
});
