import { QuorateError } from '@quorate/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { digestOf, stepsBetween } from '../../../test/support/s3.js';
import { listEach } from '../src/log-kinds/akd/list-each.js';
import { Follower } from '../src/sources/follower.js';
import { shareFor } from '../src/sources/share.js';

const at = (epoch) => ({ epoch, digest: digestOf(epoch) });
const idle = { error: null, errorCode: null, lagMs: 0 };
const lacking = { errorCode: 'proof-unavailable', error: expect.stringMatching(/does not have/) };

/** Follows a source that holds `steps`, for a namespace whose history is `digestOf`. */
function follow(steps, { root = 0, signed = 5, publisherKey = null, canList = true } = {}) {
  const namespace = {
    log: { kind: 'akd', configuration: { name: 'whatsapp_v1' } },
    source: 'source',
    root: at(root),
    latest: at(signed),
    publisherKey,
  };
  const realNow = performance.now.bind(performance);
  let skippedMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => realNow() + skippedMs);
  const world = { steps, polls: 0, warnings: [] };
  const stepsAt = async (epoch) => {
    world.beforeListing?.(epoch);
    return world.steps.filter((step) => step.epoch === epoch);
  };
  const pageAt = async () => {
    world.beforeListing?.();
    return { newest: world.steps.at(-1)?.epoch };
  };
  const stepsFrom = (epoch) => listEach({ stepsAt }, epoch, 4, new AbortController().signal);
  const follower = new Follower(namespace, {
    source: { stepsAt, stepsFrom, pageAt: canList ? pageAt : undefined },
    pollMsMax: 2,
    share: () => shareFor(1, true),
    async verify() {
      if (world.blobFault) throw new QuorateError(world.blobFault, 'The blob is at fault.');
    },
    signedDigestAt: (epoch) => (epoch >= root ? digestOf(epoch) : undefined),
    onRival: () => undefined,
    isBehind: () => ++world.polls < 0,
    warn: (code) => world.warnings.push(code),
  });
  onTestFinished(() => {
    follower.stop();
    clock.mockRestore();
  });
  const state = () => {
    const { error, errorCode, lagMs, newestEpoch } = follower;
    return { error, errorCode, lagMs, newestEpoch };
  };
  return Object.assign(world, {
    sign: (epoch) => follower.update({ ...namespace, latest: at(epoch) }),
    skip: (ms) => {
      skippedMs += ms;
    },
    becomes: (expected) => expect.poll(state, { interval: 2 }).toMatchObject(expected),
    async staysQuiet() {
      const { polls } = world;
      await expect.poll(() => world.polls, { interval: 2 }).toBeGreaterThan(polls + 3);
      expect(world.warnings).toEqual([]);
    },
  });
}

test.each([
  ['is idle', stepsBetween(1, 5), {}],
  ['has expired all but the signed epoch', stepsBetween(5, 5), {}],
  ['has expired the signed epoch, and has the next', stepsBetween(6, 6), {}],
  [
    'has a stray object beside the signed one',
    [...stepsBetween(5, 5, 'b'), ...stepsBetween(5, 5)],
    {},
  ],
  ['is empty, at the pinned root', [], { root: 5 }],
])('a source that %s raises no alarm', async (_what, steps, options) => {
  const source = follow(steps, options);
  await source.staysQuiet();
  source.skip(600_000);
  await source.staysQuiet();
});

test('nor does one that is emptied while the namespace is at its pinned root', async () => {
  const source = follow(stepsBetween(1, 5), { root: 5 });
  await source.staysQuiet();
  source.steps = [];
  await source.staysQuiet();
});

const forkFrom = (epoch) => ({
  errorCode: 'fork',
  error: expect.stringMatching(`epoch ${epoch} on`),
});

test.each([
  ['is emptied', [], {}, lacking],
  ['is rolled back', stepsBetween(1, 3), {}, lacking],
  ['is rolled back, and has no listing', stepsBetween(0, 3), { canList: false }, lacking],
  ['is rolled back under a publisher', stepsBetween(1, 3), { publisherKey: 'key' }, lacking],
  ['starts again below the pinned root', stepsBetween(1, 3, 'b'), { root: 5 }, lacking],
  ['starts a shorter history', stepsBetween(1, 3, 'b'), {}, forkFrom(1)],
  ['has only the end of a shorter history', stepsBetween(3, 4, 'b'), {}, forkFrom(3)],
  ['starts a longer history', stepsBetween(1, 9, 'b'), {}, forkFrom(1)],
  [
    'has another root for the signed epoch',
    [...stepsBetween(1, 4), ...stepsBetween(5, 5, 'b')],
    {},
    forkFrom(5),
  ],
  [
    'holds only later epochs',
    stepsBetween(80, 120),
    {},
    { errorCode: 'epoch-gap', newestEpoch: 120 },
  ],
])(
  'a source that %s raises an alarm, which clears once it is mended',
  async (_what, steps, options, alarm) => {
    const source = follow(stepsBetween(1, 5), options);
    await source.staysQuiet();
    source.steps = steps;
    await source.becomes(alarm);
    source.steps = stepsBetween(1, 5);
    await source.becomes({ ...idle, newestEpoch: 5 });
  },
);

test('a source that was emptied while the node was down raises the alarm at once', async () => {
  await follow([]).becomes(lacking);
});

test('a gap after the signed epoch is found by the next survey, and outlasts junk beyond it', async () => {
  const source = follow(stepsBetween(1, 5));
  await source.staysQuiet();
  source.steps.push(...stepsBetween(80, 120), ...stepsBetween(9999, 9999));
  source.skip(30_000);
  await source.becomes({ errorCode: 'epoch-gap', newestEpoch: 9999 });
  source.steps.pop();
  source.skip(30_000);
  await source.becomes({ errorCode: 'epoch-gap', newestEpoch: 120 });
});

test('a next epoch that is junk leaves no lag once it has vanished', async () => {
  const source = follow(stepsBetween(1, 6));
  source.blobFault = 'proof-invalid';
  await source.becomes({ errorCode: 'proof-invalid', newestEpoch: 6 });
  source.steps.pop();
  await source.becomes({ ...idle, newestEpoch: 5 });
});

test('a source may trail a publisher for as long as it keeps moving', async () => {
  const source = follow(stepsBetween(1, 4), { publisherKey: 'key' });
  for (let epoch = 6; epoch < 10; epoch++) {
    await source.staysQuiet();
    source.sign(epoch);
    source.steps = stepsBetween(1, epoch - 1);
    source.skip(20_000);
  }
  await source.staysQuiet();
  source.skip(30_000);
  await source.becomes(lacking);
});

test.each(['proof-unavailable', 'message-malformed', 'signature-invalid'])(
  'a fork stays the alarm while the source fails with %s',
  async (code) => {
    const source = follow(stepsBetween(1, 3, 'b'));
    await source.becomes(forkFrom(1));
    source.beforeListing = () => {
      throw new QuorateError(code, 'It cannot be read.');
    };
    await expect.poll(() => source.warnings).toContain(code);
    await source.becomes(forkFrom(1));
  },
);

test("and while a publisher's source is empty", async () => {
  const source = follow(stepsBetween(1, 5, 'b'), { publisherKey: 'key' });
  await source.becomes(forkFrom(1));
  source.steps = [];
  const { polls } = source;
  await expect.poll(() => source.polls).toBeGreaterThan(polls + 2);
  await source.becomes(forkFrom(1));
});

test('and when a publisher has a later epoch signed', async () => {
  const source = follow(stepsBetween(1, 5, 'b'), { publisherKey: 'key' });
  await source.becomes(forkFrom(1));
  source.sign(6);
  source.warnings = [];
  await expect.poll(() => source.warnings).toContain('fork');
  source.steps = stepsBetween(1, 5);
  await source.becomes({ errorCode: null });
});

test.each([
  ['proof-unavailable', stepsBetween(1, 6)],
  ['epoch-gap', [...stepsBetween(1, 5), ...stepsBetween(8, 9)]],
])('a fork that is mended gives way to the next cause, %s', async (errorCode, steps) => {
  const source = follow(stepsBetween(1, 3, 'b'));
  await source.becomes(forkFrom(1));
  source.blobFault = 'proof-unavailable';
  source.steps = steps;
  source.skip(30_000);
  await source.becomes({ errorCode });
});

test('a search that fails does not make an emptied source look idle', async () => {
  const source = follow(stepsBetween(1, 5));
  await source.staysQuiet();
  source.steps = [];
  let { polls } = source;
  let listings = 0;
  // Each poll asks for the next epoch and the signed one, and then searches.
  source.beforeListing = () => {
    if (polls !== source.polls) [polls, listings] = [source.polls, 0];
    if (++listings > 2) throw new Error('it answered 429');
  };
  await source.becomes({ error: expect.stringContaining('429') });
});

test('a stray step that was verified ahead makes no fork of the true ones', async () => {
  const stray = { ...stepsBetween(6, 6)[0], current: digestOf(6, 'b') };
  const source = follow([...stepsBetween(1, 5), stray, ...stepsBetween(6, 7)]);
  await expect.poll(() => source.polls, { interval: 2 }).toBeGreaterThan(4);
  await source.becomes({ errorCode: null });
});
