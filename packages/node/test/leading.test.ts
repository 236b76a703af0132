import { setImmediate } from 'node:timers/promises';
import { limits } from '@quorate/protocol';
import { expect, onTestFinished, test, vi } from 'vitest';
import { digestOf, stepsBetween } from '../../../test/support/s3.js';
import { Followers } from '../src/sources/followers.js';
import { turnEntries } from '../src/sources/turn.js';

const at = (epoch) => ({ epoch, digest: digestOf(epoch) });
const backlog = stepsBetween(1, 600);

/** One member of four, whose logs all have a backlog. Member 0 has the first turn under runs. */
async function member(ownIndex, { logs = 1, rules = 2, steps = backlog } = {}) {
  const members = [0, 1, 2, 3].map((index) => ({ identityKey: `${index}`, reachable: true }));
  const namespaces = Array.from({ length: logs }, (_, index) => ({
    name: `${index}`,
    log: { kind: 'akd', configuration: { name: 'whatsapp_v1' } },
    source: 'source',
    root: at(0),
    latest: at(0),
  }));
  const ledger = { rules, height: 0, roster: { members }, namespaces };
  const open = new Map();
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  const followers = new Followers({
    ownKey: `${ownIndex}`,
    pollMsMax: 1,
    sourceAt: () => ({
      stepsAt: async (epoch) => steps.slice(epoch - 1, epoch),
      stepsFrom: async (epoch) => steps.slice(epoch - 1, epoch + 99).map((step) => [step]),
    }),
    verify: async () => undefined,
    report: () => ({ members }),
    isBehind: () => false,
    lead: (request, withdrawn) =>
      new Promise((resolve) => {
        const answer = () => resolve(open.delete(request));
        open.set(request, answer);
        withdrawn.addEventListener('abort', answer);
      }),
  });
  onTestFinished(() => void [followers.stop(), clock.mockRestore()]);
  /** Moves the clock, which otherwise stands still. */
  const pass = async (ms) => {
    await setImmediate();
    now += ms;
    followers.advance(ledger);
  };
  const untilVerified = async (epochs) => {
    const least = () => Math.min(...namespaces.map(({ name }) => followers.of(name).line.length));
    await expect.poll(() => pass(0).then(least), { interval: 1 }).toBeGreaterThanOrEqual(epochs);
  };
  await pass(0);
  await untilVerified(Math.min(4, steps.length));
  return {
    members,
    ledger,
    open,
    pass,
    untilVerified,
    held: (name = '0') =>
      [...open.keys()].filter(({ namespace }) => namespace === name).map(({ epoch }) => epoch),
    /** Signs so many more epochs of the first log. */
    async sign(epochs) {
      await untilVerified(epochs);
      const latest = at(namespaces[0].latest.epoch + epochs);
      namespaces[0] = { ...namespaces[0], latest };
      ledger.height += epochs;
      followers.advance(ledger);
      for (const [{ epoch }, answer] of open) if (epoch <= latest.epoch) answer();
    },
  };
}

const upTo = (first, last) => stepsBetween(first, last).map(({ epoch }) => epoch);

test('the member in turn leads a backlog in order, as far as it may and its turn lasts', async () => {
  const first = await member(0);
  for (const epochs of [16, 32, 64]) {
    await first.untilVerified(limits.epochsAheadMax);
    expect(first.held()).toHaveLength(epochs);
    await first.sign(epochs);
  }
  await first.untilVerified(limits.epochsAheadMax);
  expect(first.held()).toEqual(upTo(113, 240));
  for (let signed = 112; signed < turnEntries - 8; signed += 4) await first.sign(4);
  await first.untilVerified(9);
  expect(first.held()).toEqual(upTo(turnEntries - 7, turnEntries));
  await first.sign(8);
  expect(first.held()).toEqual([]);
});

test('a leader holds fewer epochs once they are slow to be signed', async () => {
  const first = await member(0);
  await first.untilVerified(limits.epochsAheadMax);
  await first.pass(3000);
  await first.sign(16);
  expect(first.held()).toEqual(upTo(17, 24));
});

test('a turn that others use up withdraws what was submitted in it', async () => {
  const first = await member(0);
  expect(first.held()).toContain(1);
  first.ledger.height = turnEntries;
  await first.pass(0);
  expect(first.held()).toEqual([]);
});

test('the next member leaves a leader alone that gets on, and takes over when the turn ends', async () => {
  const second = await member(1);
  for (let signed = 0; signed < turnEntries; signed += 32) {
    await second.pass(1500);
    expect(second.held()).toEqual([]);
    await second.sign(32);
  }
  await second.untilVerified(1);
  expect(second.held()).toContain(turnEntries + 1);
});

test('a slow leader that has its smallest window signed each time is left alone', async () => {
  const second = await member(1);
  for (let ballots = 0; ballots < 6; ballots++) {
    await second.pass(1500);
    expect(second.held()).toEqual([]);
    await second.sign(8);
  }
});

test('members step in one by one for a silent leader, and at once for one that is unreachable', async () => {
  const third = await member(2);
  await third.pass(3900);
  expect(third.held()).toEqual([]);
  third.members[0].reachable = false;
  await third.pass(0);
  expect(third.held()).toContain(1);
});

test('a leader that has an epoch signed now and then is replaced for the rest of its turn', async () => {
  const second = await member(1);
  await second.pass(1500);
  await second.sign(1);
  await second.pass(1500);
  expect(second.held()).toContain(2);
  await second.sign(64);
  await second.untilVerified(1);
  expect(second.held()).toContain(66);
});

test('one that stepped in for a lone epoch leaves the next to the member in turn', async () => {
  const steps = stepsBetween(1, 1);
  const second = await member(1, { steps });
  await second.pass(2000);
  expect(second.held()).toEqual([1]);
  await second.sign(1);
  steps.push(...stepsBetween(2, 2));
  await second.untilVerified(1);
  expect(second.held()).toEqual([]);
});

test('a refusal withdraws the later epochs, keeps the earlier, and is tried again after a rest', async () => {
  const first = await member(0, { steps: stepsBetween(1, 4) });
  [...first.open.values()][2]();
  await first.pass(400);
  expect(first.held()).toEqual([1, 2]);
  await first.pass(100);
  expect(first.held()).toEqual([1, 2, 3, 4]);
});

test.each([32, limits.namespacesMax])(
  '%i busy logs get equal shares, and leave half the room to clients',
  async (logs) => {
    const first = await member(0, { logs });
    const share = limits.requestsMax / 2 / logs;
    await first.untilVerified(share);
    expect(first.open.size).toBe(limits.requestsMax / 2);
    for (const name of ['0', `${logs - 1}`]) expect(first.held(name)).toEqual(upTo(1, share));
  },
);

test('without runs, the turn moves on with each epoch', async () => {
  const second = await member(1, { rules: 1 });
  const held = [];
  for (let epoch = 1; epoch <= 5; epoch++) {
    await second.untilVerified(1);
    held.push(second.held());
    await second.sign(1);
  }
  expect(held).toEqual([[1], [], [], [], [5]]);
});
