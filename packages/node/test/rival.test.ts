import { FailedResponse } from '@quorate/core/coniks';
import { expect, test } from 'vitest';
import { ConiksServer } from '../src/log-kinds/coniks/coniks-server.js';
import { findRival } from '../src/sources/rival.js';

const signed = { root: { epoch: 0, digest: 'a0' }, latest: { epoch: 20, digest: 'a20' } };

function search({ forkAt = Infinity, newest = 25, oldest = 0, failure = new FailedResponse(104) }) {
  const stepsAt = async (epoch) => {
    if (epoch < oldest) throw failure;
    const current = `${epoch < forkAt ? 'a' : 'b'}${epoch}`;
    return epoch > newest ? [] : [{ epoch, previous: '', current }];
  };
  return findRival(
    { stepsAt, isDropped: ConiksServer.prototype.isDropped },
    signed,
    (epoch) => `a${epoch}`,
    new AbortController().signal,
  );
}

test('finds the first epoch of a fork, whether the server is ahead or behind', async () => {
  for (let forkAt = 0; forkAt <= 20; forkAt++) {
    for (const newest of [forkAt, 20, 25]) {
      expect((await search({ forkAt, newest })).epoch).toBe(forkAt);
    }
  }
});

test('a server that is only behind has no fork', async () => {
  for (const newest of [0, 7, 20]) expect(await search({ newest })).toBeUndefined();
});

test('a server that drops or withholds old epochs is still found out', async () => {
  expect((await search({ forkAt: 2, oldest: 5, newest: 9 })).epoch).toBe(5);
  expect((await search({ forkAt: 2, oldest: 20, failure: new Error('hung up') })).epoch).toBe(20);
});
