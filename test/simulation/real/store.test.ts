// The simulated disk keeps every write that has landed. This holds the real store to the same.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Level } from 'level';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Store } from '../../../packages/node/src/store.js';
import { founded, hashOf } from '../../../packages/protocol/test/quorum.js';

test('the store has Level sync each write', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'quorate-store-'));
  const realBatch = Level.prototype.batch;
  const writes = [];
  const batch = vi.spyOn(Level.prototype, 'batch').mockImplementation(function () {
    const chained = realBatch.call(this);
    writes.push(vi.spyOn(chained, 'write'));
    return chained;
  });
  onTestFinished(() => {
    batch.mockRestore();
    rmSync(folder, { recursive: true });
  });

  await Store.create(folder, hashOf('owner'), founded);
  const { store } = await Store.open(folder, hashOf('owner'));
  await store.write({ decisions: [], voting: { height: 1, wish: 1, promised: null, lock: null } });
  await store.close();
  expect(writes.map(({ mock }) => mock.calls)).toEqual([[[{ sync: true }]], [[{ sync: true }]]]);
});
