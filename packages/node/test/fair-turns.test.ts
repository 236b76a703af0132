import { expect, test } from 'vitest';
import { FairTurns } from '../src/log-kinds/tlog/fair-turns.js';
import { Rests } from '../src/snapshots/peers.js';

const staying = new AbortController().signal;

function line() {
  const turns = new FairTurns();
  const served: string[] = [];
  const ask = (sender, origin, gone = new AbortController().signal) =>
    turns.take(sender, origin, gone).then(() => served.push(`${sender} ${origin}`));
  return { served, ask };
}

test("a flood holds up neither another sender nor its own sender's other logs", async () => {
  const { served, ask } = line();
  const flood = Array.from({ length: 50 }, () => ask('proxy', 'flooded'));
  await Promise.all([...flood, ask('proxy', 'quiet'), ask('log', 'flooded', staying)]);
  expect(served.slice(0, 3)).toEqual(['proxy flooded', 'log flooded', 'proxy quiet']);
  expect(served).toHaveLength(52);
});

test('a request whose sender has gone leaves the line at once', async () => {
  const { served, ask } = line();
  const gone = new AbortController();
  const [left, stayed] = [ask('a', 'log', gone.signal), ask('a', 'log')];
  gone.abort(new Error('gone'));
  await expect(left).rejects.toThrow('gone');
  expect(served).toEqual([]);
  await stayed;
  expect(served).toEqual(['a log']);
});

test('peers are asked for snapshots in turn, however soon the first is free again', () => {
  const peers = ['liar', 'second', 'third'].map((identityKey) => ({ identityKey }));
  const rests = new Rests();
  const asked = peers.map(() => {
    const peer = rests.next(peers);
    rests.set(peer, 0);
    return peer;
  });
  expect(asked).toEqual(peers);
  rests.set(peers[0], Number.POSITIVE_INFINITY);
  expect(rests.next(peers.slice(0, 1))).toBeUndefined();
});
