import { setImmediate } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import { hostLimits } from '@quorate/host/system';
import { limits } from '@quorate/protocol';
import { expect, it } from 'vitest';
import { Backlog } from '../src/quorum/backlog.js';

const rootOf = (epoch) => epoch.toString(16).padStart(64, '0');
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);

/** Only the stated size of a proof decides how many are in flight, so the data can be short. */
function epochs(from, to, bytes = 100) {
  return range(from, to).map((epoch) => ({
    step: { epoch, previous: rootOf(epoch - 1), current: rootOf(epoch) },
    proof: { data: new Uint8Array(1), bytes },
  }));
}

/** A backlog whose calls stay open until the test answers them. */
async function start(backlogEpochs, { latest = 0, rules = 2, timeoutMs = undefined } = {}) {
  const calls = [];
  const call = (kind, request) =>
    new Promise((resolve, reject) => calls.push({ kind, request, resolve, reject, isOpen: true }));
  const client = {
    lineage: { quorum: rootOf(0) },
    timeoutMs,
    submit: (request) => call('insisted', request),
    tryEarly(request, _attachment, isLookup) {
      let isLost = false;
      const receipt = call(isLookup ? 'lookup' : 'early', request).catch(() => {
        isLost = true;
      });
      return { receipt, isLost: () => isLost };
    },
  };
  const namespaces = [{ name: 'log', latest: { epoch: latest, digest: rootOf(latest) } }];
  const sender = { publicKey: rootOf(1), sign: () => rootOf(2) };
  const options = { client, sender, name: 'log', report: { rules, namespaces } };
  const receipts = [];
  const ended = (async () => {
    for await (const receipt of new Backlog(options, backlogEpochs).receipts())
      receipts.push(receipt);
  })().catch((error) => error);

  // Proofs in memory are read without I/O, so one turn of the event loop finishes all that can be.
  await setImmediate();
  const answer = async (chosen, settle) => {
    for (const one of calls.filter(
      ({ isOpen, request }) => isOpen && chosen.includes(request.epoch),
    )) {
      one.isOpen = false;
      settle(one);
    }
    await setImmediate();
  };
  return {
    calls,
    receipts,
    ended,
    open: () => calls.filter(({ isOpen }) => isOpen).map(({ request }) => request.epoch),
    sign: (chosen, repeated = false) =>
      answer(chosen, ({ resolve, request }) => resolve({ epoch: request.epoch, repeated })),
    refuse: (chosen, code) =>
      answer(chosen, ({ reject, request }) => reject(new QuorateError(code, `${request.epoch}`))),
  };
}

it('fills most of the calls that a key has, in order, and refills them', async () => {
  const { open, sign } = await start(epochs(1, 500));
  const width = open().length;
  expect(width).toBe(Math.min(limits.epochsAheadMax, hostLimits.callsPerClientMax - 16));
  expect(open()).toEqual(range(1, width));
  await sign([1, 2, 3]);
  expect(open()).toEqual(range(4, width + 3));
});

it.each([
  ['streamed proofs', 4, limits.inlineProofBytesMax + 1, 2],
  ['the largest proofs that ride along', 16, limits.inlineProofBytesMax, 2],
  ['a quorum without runs', 8, 100, 1],
])('with %s, keeps %i in flight', async (_case, width, bytes, rules) => {
  const { open } = await start(epochs(1, 50, bytes), { rules });
  expect(open()).toEqual(range(1, width));
});

it('sends nothing new after a refusal, and reports that of the earliest epoch', async () => {
  const { open, sign, refuse, ended, receipts, calls } = await start(epochs(1, 50), { rules: 1 });
  await refuse(range(4, 8), 'epoch-gap');
  await refuse([3], 'proof-invalid');
  await sign([1, 2]);
  expect(open()).toEqual([3]);
  await refuse([3], 'proof-invalid');
  expect(await ended).toMatchObject({ code: 'proof-invalid', message: '3' });
  expect(receipts).toHaveLength(2);
  expect(calls).toHaveLength(9);
});

it('makes lost tries again in order, fewer at once, and does not call them repeated', async () => {
  const { open, sign, refuse, receipts } = await start(epochs(1, 50), { rules: 1 });
  await refuse(range(2, 8), 'unreachable');
  await sign([1]);
  expect(open()).toEqual([2]);
  await sign([2], true);
  expect(open()).toEqual(range(3, 6));
  await sign([3, 4], true);
  expect(receipts).toEqual(range(1, 4).map((epoch) => ({ epoch, repeated: false })));
});

it('waits for a call while the key has none left, but not past the timeout', async () => {
  const patient = await start(epochs(1, 1), { timeoutMs: 600_000 });
  await patient.refuse([1], 'busy');
  await expect.poll(patient.open).toEqual([1]);
  const hasty = await start(epochs(1, 1), { timeoutMs: 1 });
  await hasty.refuse([1], 'busy');
  expect(await hasty.ended).toMatchObject({ code: 'busy' });
});

it('sends an epoch that does not follow the one before it alone, in its turn', async () => {
  const { open, sign } = await start([...epochs(1, 2), ...epochs(2, 5)]);
  expect(open()).toEqual([1, 2]);
  await sign([1, 2]);
  expect(open()).toEqual([2]);
  await sign([2]);
  expect(open()).toEqual([3, 4, 5]);
});

it('looks signed epochs up, and sends no new one until all have been found', async () => {
  const { open, sign, calls } = await start(epochs(1, 8), { latest: 5 });
  expect(calls.map(({ request }) => request.publication)).toEqual(Array(5).fill(null));
  await sign(range(1, 4), true);
  expect(open()).toEqual([5]);
  await sign([5], true);
  expect(open()).toEqual([6, 7, 8]);
});

it('sends the whole request for the first lookup that fails, and for no other', async () => {
  const { sign, refuse, calls, ended } = await start(epochs(1, 8), { latest: 5 });
  await refuse([3, 4, 5], 'unauthorized');
  await sign([1, 2], true);
  await refuse([3], 'fork');
  expect(await ended).toMatchObject({ code: 'fork', message: '3' });
  const published = calls.filter(({ request }) => request.publication);
  expect(published.map(({ request }) => request.epoch)).toEqual([3]);
});

it('finishes the epochs before a file that cannot be read, and sends none after it', async () => {
  const all = epochs(1, 5);
  all[2].proof.data = new URL('./no-such-proof', import.meta.url).pathname;
  const { sign, ended, receipts, calls } = await start(all);
  await sign([1, 2]);
  expect(await ended).toMatchObject({ code: 'file-unreadable' });
  expect([receipts.length, calls.length]).toEqual([2, 2]);
});
