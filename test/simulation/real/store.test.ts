// The simulated disk keeps every write that has landed. This holds the real store to the same.
import { open } from 'node:fs/promises';
import { Level } from 'level';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Store } from '../../../packages/node/src/store/store.js';
import { scratchStorePlace } from '../../support/stores.js';

const unvoted = { height: 1, wish: 1, promised: null, lock: null };

test('the store has Level sync each write', async () => {
  const place = scratchStorePlace();
  const realBatch = Level.prototype.batch;
  const writes = [];
  const batch = vi.spyOn(Level.prototype, 'batch').mockImplementation(function () {
    const chained = realBatch.call(this);
    writes.push(vi.spyOn(chained, 'write'));
    return chained;
  });
  onTestFinished(() => batch.mockRestore());

  await Store.create(place);
  const store = await Store.open(place);
  await store.write({ decisions: [], voting: unvoted });
  await store.close();
  expect(writes.map(({ mock }) => mock.calls)).toEqual(Array(3).fill([[{ sync: true }]]));
});

test('the second copy of a vote is synced too', async () => {
  const place = scratchStorePlace();
  await Store.create(place);
  const store = await Store.open(place);
  const file = await open(place.votesPath);
  const datasync = vi.spyOn(Object.getPrototypeOf(file), 'datasync');
  onTestFinished(async () => {
    datasync.mockRestore();
    await Promise.all([file.close(), store.close()]);
  });

  const ballot = { round: 0, leader: 'a', attempt: 0 };
  await store.write({ decisions: [], voting: { ...unvoted, promised: ballot } });
  await store.write({ decisions: [], voting: { ...unvoted, opened: ballot } });
  expect(datasync).toHaveBeenCalledTimes(2);
});
