import { expect, test } from 'vitest';
import { UnprovenUploads } from '../src/publishing/unproven-uploads.js';

const [kB, MB] = [2 ** 10, 2 ** 20];

/** Each upload goes on at its `rate`, in bytes a second, while time passes. */
function poolOf(limits = {}) {
  let now = 0;
  const [moving, evicted] = [new Set(), []];
  const pool = new UnprovenUploads({ countMax: 32, bytesMax: 2048 * MB, ...limits }, () => now);
  const enter = (label, { bytes = 128 * kB, rate = 0, ...from } = {}) => {
    const upload = { rate };
    const evict = () => moving.delete(upload) && evicted.push(label);
    moving.add(upload);
    const sender = { namespace: 'log', address: 'one', since: now, evict, ...from };
    return Object.assign(upload, pool.enter(sender, bytes));
  };
  const pass = (seconds, eachTenth = () => undefined) => {
    for (let tenth = 0; tenth < 10 * seconds; tenth++) {
      now += 100;
      for (const upload of moving) upload.add(upload.rate / 10);
      eachTenth();
    }
  };
  return { evicted, enter, pass };
}

test.each([
  ['address', { address: 'two' }],
  ['namespace', { namespace: 'other' }],
])('a slow upload of another %s outlasts any number of fast replays', (_, from) => {
  const { evicted, enter, pass } = poolOf();
  enter('replay', { rate: 20 * MB });
  enter('publisher', { rate: 20 * kB, ...from });
  pass(30, () => enter('replay', { rate: 20 * MB }));
  expect(new Set(evicted)).toEqual(new Set(['replay']));
});

test('the oldest upload is spared while it moves, and no longer', () => {
  const { evicted, enter, pass } = poolOf({ countMax: 4 });
  const oldest = enter('oldest', { rate: 20 * kB });
  pass(10, () => enter('replay', { rate: MB }));
  expect(new Set(evicted)).toEqual(new Set(['replay']));
  oldest.rate = 10;
  pass(3, () => enter('replay', { rate: MB }));
  expect(evicted).toContain('oldest');
});

const tenOf = (key) =>
  Array.from({ length: 10 }, (_, index) => ({ [key]: index, bytes: 200 * MB }));
const crowds = [
  ['ten addresses', tenOf('address')],
  ['ten namespaces', tenOf('namespace')],
  ['its own namespace and another', [{}, { namespace: 'other', bytes: 1900 * MB }]],
  ['thirty namespaces', [{}, {}, ...Array.from({ length: 30 }, (_, namespace) => ({ namespace }))]],
];

test.each(crowds.flatMap((crowd) => [0, 10, 100 * kB].map((rate) => [...crowd, rate])))(
  'a later upload outlasts slower replays from %s, however they began (%#)',
  (_, replays, rate) => {
    const { evicted, enter, pass } = poolOf();
    for (const replay of replays) enter('replay', { ...replay, rate });
    pass(5);
    enter('publisher', { rate: 10 * MB });
    pass(25, () => replays.length > 30 && enter('replay', { rate }));
    expect(new Set(evicted)).toEqual(new Set(['replay']));
  },
);

test('bytes count as they come, and an upload that has left makes room', () => {
  const { evicted, enter } = poolOf({ bytesMax: 1000 });
  const [first, second] = [enter('first', { bytes: 500 }), enter('second', { bytes: 500 })];
  first.leave();
  second.add(500);
  expect(evicted).toEqual([]);
  enter('third', { bytes: 1 });
  expect(evicted).toEqual(['third']);
});
