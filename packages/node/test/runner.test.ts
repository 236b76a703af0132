import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Runner } from '../src/daemon/runner.js';

function runnerWith(persist) {
  const seen = { stepped: [], acted: [], failures: [] };
  const step = async (event) => {
    seen.stepped.push(event);
    return event;
  };
  const runner = new Runner(
    { step },
    {
      persist,
      act: (output) => seen.acted.push(output),
      fail: (error) => seen.failures.push(error),
    },
  );
  return { runner, seen };
}

test('nothing is sent, and no other step is taken, while a write is stalled', async () => {
  let finishWrite: () => void;
  const write = new Promise((resolve) => {
    finishWrite = resolve;
  });
  const { runner, seen } = runnerWith(() => write);
  const handled = [runner.push('a', 'vote'), runner.push('b', 'lock')];
  await setImmediate();
  expect(seen).toMatchObject({ stepped: ['vote'], acted: [] });
  finishWrite();
  await Promise.all(handled);
  expect(seen.acted).toEqual(['vote', 'lock']);
});

test('after a failed write nothing is sent, then or later', async () => {
  const full = new Error('the disk is full');
  const { runner, seen } = runnerWith(() => Promise.reject(full));
  runner.push('a', 'vote');
  await setImmediate();
  await runner.push('a', 'lock');
  expect(seen).toEqual({ stepped: ['vote'], acted: [], failures: [full] });
});

test('a flood from one sender does not keep another waiting', async () => {
  const { runner, seen } = runnerWith(async () => undefined);
  const flood = Array.from({ length: 100 }, () => runner.push('liar', 'noise'));
  await Promise.all([...flood, runner.push('honest', 'vote')]);
  expect(seen.acted.indexOf('vote')).toBeLessThanOrEqual(2);
});
