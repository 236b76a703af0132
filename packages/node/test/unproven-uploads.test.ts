import { expect, test } from 'vitest';
import { UnprovenUploads } from '../src/publishing/unproven-uploads.js';

function poolOf(limits) {
  const clock = { now: 0 };
  const evicted = [];
  const pool = new UnprovenUploads({ countMax: 4, bytesMax: 1e6, ...limits }, () => clock.now);
  const enter = (label, bytes, from = {}) => {
    const evict = () => evicted.push(label);
    const place = pool.enter({
      namespace: 'log',
      address: 'one',
      since: clock.now,
      evict,
      ...from,
    });
    place.add(bytes);
    return place;
  };
  return { clock, evicted, enter };
}

test.each([
  ['address', { address: 'two' }],
  ['namespace', { namespace: 'other' }],
])('a slow upload of another %s outlasts any number of fast replays', (_, from) => {
  const { clock, evicted, enter } = poolOf({ bytesMax: 3500 });
  enter('replay', 1000);
  enter('publisher', 1, from);
  for (; clock.now < 10_000; clock.now += 100) enter('replay', 1000);
  expect(evicted.length).toBeGreaterThan(90);
  expect(evicted).not.toContain('publisher');
});

test('the oldest upload is spared while it moves, however slowly, and no longer', () => {
  const { clock, evicted, enter } = poolOf();
  const oldest = enter('oldest', 1);
  for (; clock.now < 5000; clock.now += 100) {
    oldest.add(1);
    enter('replay', 1000);
  }
  expect(evicted).not.toContain('oldest');
  for (; clock.now < 7500; clock.now += 100) enter('replay', 1000);
  expect(evicted).toContain('oldest');
});

test('a later upload outlasts replays that only trickle', () => {
  const { clock, evicted, enter } = poolOf();
  const trickling = [1, 2, 3, 4].map(() => enter('replay', 100));
  clock.now = 1000;
  const publisher = enter('publisher', 100);
  for (; clock.now < 10_000; clock.now += 100) {
    for (const replay of trickling) replay.add(1);
    publisher.add(500);
    trickling.push(enter('replay', 100));
  }
  expect(evicted.length).toBeGreaterThan(80);
  expect(evicted).not.toContain('publisher');
});

test.each(['address', 'namespace'])(
  'a large upload outlasts slower ones, each with its own %s',
  (key) => {
    const { clock, evicted, enter } = poolOf({ countMax: 32, bytesMax: 2000 });
    const replays = Array.from({ length: 10 }, (_, index) =>
      enter('replay', 185, { [key]: index }),
    );
    clock.now = 50_000;
    for (const replay of replays) replay.add(1);
    const publisher = enter('publisher', 1);
    for (; clock.now < 51_000; clock.now += 100) publisher.add(100);
    expect(new Set(evicted)).toEqual(new Set(['replay']));
  },
);

test('bytes count as they come, and an upload that has left makes room', () => {
  const { evicted, enter } = poolOf({ bytesMax: 1000 });
  const [first, second] = [enter('first', 500), enter('second', 500)];
  first.leave();
  second.add(500);
  expect(evicted).toEqual([]);
  enter('third', 1);
  expect(evicted).toEqual(['third']);
});
