import { ed25519 } from '@noble/curves/ed25519.js';
import { split } from 'shamir-secret-sharing';
import { expect, test } from 'vitest';
import { concatBytes, toHex } from '../../src/bytes.js';
import { openDisclosure, sealDisclosures, sealParcels } from '../../src/custody/parcels.js';
import { sealingKeyOf } from '../../src/custody/sealing.js';
import { shamir } from '../../src/custody/shamir.js';
import { digestOf, statement } from '../../src/signatures.js';
import { acceptAs, planFor, random, transcriptOf } from './holders.js';

const [holders, threshold] = [7, 5];
const seed = random(32);
const checkerSecrets = [random(32), random(32)];
const plan = {
  ...planFor(undefined, threshold, holders),
  checkerKeys: checkerSecrets.map(sealingKeyOf),
};
const verdictOn = (transcript) => shamir.checkDealing(plan, transcript, 1, checkerSecrets[1]);

/** What a coordinator that has the key can make of any shards. */
function dealt(shards, shown = shards) {
  const commitments = shards.map((shard, index) =>
    digestOf('shard', { index, shard: toHex(shard) }),
  );
  const signature = ed25519.sign(statement('shard-commitments', { threshold, commitments }), seed);
  const publicKey = toHex(ed25519.getPublicKey(seed));
  const disclosures = sealDisclosures(plan, concatBytes(...shown), random);
  const { parcels } = sealParcels(
    plan,
    0,
    shards.map((shard) => shard.slice()),
    random,
  );
  return {
    key: { publicKey, threshold, commitments, binding: [toHex(signature)] },
    dealings: [{ dealer: 0, commitments: [], parcels, signatures: [] }],
    disclosures,
  };
}

const sound = await split(seed, holders, threshold);
const withByte = (index, at, value) => sound.with(index, sound[index].with(at, value));

test.each([
  ['another secret', await split(random(32), holders, threshold)],
  ['a polynomial of too high a degree', await split(seed, holders, threshold + 1)],
  ['one shard twice', sound.with(6, sound[5])],
  ["one shard at another's x", withByte(0, 32, sound[1][32])],
  ['the seed as the shard at x = 0', sound.with(6, Uint8Array.of(...seed, 0))],
  ...sound.map((shard, index) => [`shard ${index} off by a bit`, withByte(index, 9, shard[9] ^ 1)]),
])('with %s, every holder is content, and a checker is not', async (_what, shards) => {
  const transcript = dealt(shards);
  const outcomes = shards.map((_, index) => acceptAs(shamir, plan, transcript, index).outcome);
  expect(outcomes).toEqual(Array(holders).fill('accepted'));
  expect(await verdictOn(transcript)).toBe('the shards do not give the quorum key');
});

test('a checker must be shown the very shards that are dealt, and all of them', async () => {
  expect(await verdictOn(dealt(sound))).toBeUndefined();
  const other = await split(random(32), holders, threshold);
  expect(await verdictOn(dealt(other, sound))).toBe('the shards do not give the quorum key');
  expect(await verdictOn(dealt(sound, sound.slice(0, -1)))).toBe('it was not shown whole');
  for (const disclosures of [undefined, [], ['', 'ab'], dealt(sound).disclosures.toReversed()]) {
    expect(await verdictOn({ ...dealt(sound), disclosures })).toBe('it was not shown whole');
  }
});

test('an honest dealing passes, and each checker can open only its own copy', async () => {
  const transcript = await transcriptOf(shamir, plan, [0, 1, 2, 3, 4]);
  expect(await verdictOn(transcript)).toBeUndefined();
  expect(openDisclosure(plan, transcript, 0, checkerSecrets[1])).toBeUndefined();
});
