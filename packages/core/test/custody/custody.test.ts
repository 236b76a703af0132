import { describe, expect, test } from 'vitest';
import { verify } from '../../../../test/simulation/world/native-signatures.js';
import { custodyOf, schemes } from '../../src/custody/index.js';
import {
  acceptAs,
  contributionOf,
  flipped,
  planFor,
  random,
  sharesOf,
  transcriptOf,
} from './holders.js';

describe.each(schemes)('custody under %s', async (scheme) => {
  const custody = custodyOf(scheme);
  const founded = await custody.createKey(3, 4, random);

  async function signs(held, indices, publicKey = held.key.publicKey) {
    const { signing, shares } = sharesOf(custody, held, indices);
    const given = new Map([...shares].filter(([, share]) => share !== undefined));
    const { signature } = await custody.combine(signing, given);
    return signature !== undefined && verify(signature, signing.message, publicKey);
  }

  async function deal(plan, dealers, shards) {
    const transcript = await transcriptOf(custody, plan, dealers, shards);
    const accepted = plan.recipientKeys.map((_, index) =>
      acceptAs(custody, plan, transcript, index),
    );
    return { key: transcript.key, shards: accepted.map(({ shard }) => shard) };
  }

  test('any threshold makes an ordinary Ed25519 signature, and one fewer makes none', async () => {
    expect(await signs(founded, [0, 1, 2])).toBe(true);
    expect(await signs(founded, [3, 1, 0])).toBe(true);
    expect(await signs(founded, [0, 1])).toBe(false);
  });

  test.each([flipped, () => '', () => 'ff'.repeat(32)])(
    'a bad share is traced to its sender (%#)',
    async (spoil) => {
      const { signing, shares } = sharesOf(custody, founded, [0, 2, 3]);
      shares.set(2, spoil(shares.get(2)));
      expect(await custody.combine(signing, shares)).toEqual({ invalid: [2] });
    },
  );

  test('4 holders become 7 and then 4 under the same key, and old shards stop fitting', async () => {
    const { publicKey } = founded.key;
    const seven = await deal(planFor(founded.key, 5, 7), [3, 0, 2], founded.shards);
    expect(await signs(seven, [6, 5, 4, 1, 0], publicKey)).toBe(true);
    expect(await signs(seven, [6, 5, 4, 1], publicKey)).toBe(false);
    const four = await deal(planFor(seven.key, 3, 4), [1, 2, 4, 5, 6], seven.shards);
    expect(await signs(four, [1, 2, 3], publicKey)).toBe(true);
    expect(custody.isShardOf(four.key, { index: 0, shard: founded.shards[0] })).toBe(false);
  });

  test('the holders make a new key among themselves', async () => {
    const made = await deal(planFor(undefined, 3, 4), [0, 1, 3]);
    expect(await signs(made, [0, 2, 3])).toBe(true);
  });

  test('a contribution from another shard is refused', () => {
    const plan = planFor(founded.key, 3, 4);
    const from = (shard) =>
      custody.isContribution(plan, 1, contributionOf(custody, plan, 1, shard).contribution);
    expect([from(founded.shards[1]), from(founded.shards[2])]).toEqual([true, false]);
  });

  test('a holder refuses a shard of another key, other commitments, or another attempt', async () => {
    const plan = planFor(founded.key, 3, 4);
    const transcript = await transcriptOf(custody, plan, [0, 1, 2], founded.shards);
    const foreign = await transcriptOf(custody, planFor(undefined, 3, 4), [0, 1, 2]);
    const relabelled = { ...foreign, key: { ...foreign.key, publicKey: founded.key.publicKey } };
    const swapped = {
      ...transcript,
      key: { ...transcript.key, commitments: transcript.key.commitments.toReversed() },
    };

    expect(acceptAs(custody, plan, transcript, 0).outcome).toBe('accepted');
    expect(acceptAs(custody, plan, relabelled, 0).outcome).toBe('refused');
    expect(acceptAs(custody, plan, swapped, 0).outcome).toBe('refused');
    expect(acceptAs(custody, { ...plan, context: 'another pass' }, transcript, 0).outcome).toBe(
      'refused',
    );
  });
});
