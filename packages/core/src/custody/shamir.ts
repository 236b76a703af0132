// Members hold Shamir shards of the key's seed. Whoever leads rebuilds it, uses it and wipes it.

import { combine, split } from 'shamir-secret-sharing';
import { concatBytes, equalBytes, fromHex, type Hex, toHex } from '../bytes.js';
import { seedSigning } from '../curve.js';
import { QuorateError } from '../errors.js';
import { digestOf, statement } from '../signatures.js';
import type { Custody, DealingPlan, Holding, SharedKey } from './custody.js';
import { openDisclosure, openParcel, sealDisclosures, sealParcels } from './parcels.js';

const seedBytes = 32;
/** The library appends the x coordinate. */
const shardBytes = seedBytes + 1;

function commitmentTo({ index, shard }: Holding): Hex {
  return digestOf('shard', { index, shard: toHex(shard) });
}

function isShardOf(key: SharedKey, holding: Holding): boolean {
  return (
    holding.shard.length === shardBytes && key.commitments[holding.index] === commitmentTo(holding)
  );
}

function commitmentsStatement(threshold: number, commitments: Hex[]): Uint8Array {
  return statement('shard-commitments', { threshold, commitments });
}

async function splitSeed(
  seed: Uint8Array,
  threshold: number,
  holders: number,
): Promise<{ key: SharedKey; shards: Uint8Array[] }> {
  try {
    const shards = await split(seed, holders, threshold);
    const commitments = shards.map((shard, index) => commitmentTo({ index, shard }));
    const signature = seedSigning().sign(commitmentsStatement(threshold, commitments), seed);
    const publicKey = toHex(seedSigning().getPublicKey(seed));
    return { key: { publicKey, threshold, commitments, binding: [toHex(signature)] }, shards };
  } finally {
    seed.fill(0);
  }
}

/** Takes checked shards. They can still be worthless, if nobody checked their dealing. */
async function rebuildSeed(key: SharedKey, shards: Hex[]): Promise<Uint8Array> {
  const bytes = shards.slice(0, key.threshold).map(fromHex);
  const seed = await combine(bytes).catch(() => undefined);
  for (const shard of bytes) shard.fill(0);
  if (seed && toHex(seedSigning().getPublicKey(seed)) === key.publicKey) return seed;
  throw new QuorateError(
    'dealing-invalid',
    'The shards match their commitments but do not give the quorum key: they were dealt wrongly.',
  );
}

/** Whether every threshold of the shards gives the key. */
async function isSplitOf(key: SharedKey, shards: Uint8Array[]): Promise<boolean> {
  if (!shards.every((shard, index) => isShardOf(key, { index, shard }))) return false;
  const xs = new Set(shards.map((shard) => shard[seedBytes]));
  if (xs.has(0) || xs.size < shards.length) return false;

  // The seed and all but one of a threshold fix the polynomial. Each other shard must lie on it.
  const base = shards.slice(0, key.threshold - 1);
  const others = shards.slice(key.threshold - 1);
  const seeds = await Promise.all(others.map((shard) => combine([...base, shard])));
  const [first] = seeds;
  const isSplit =
    first !== undefined &&
    seeds.every((seed) => equalBytes(seed, first)) &&
    toHex(seedSigning().getPublicKey(first)) === key.publicKey;
  for (const seed of seeds) seed.fill(0);
  return isSplit;
}

function hasSignedCommitments(plan: DealingPlan, key: SharedKey): boolean {
  const [signature, ...surplus] = key.binding;
  if (signature?.length !== 128 || surplus.length > 0) return false;
  const signed = commitmentsStatement(key.threshold, key.commitments);
  return plan.verify(signature, signed, key.publicKey);
}

export const shamir: Custody = {
  // The library insists on a plain Uint8Array, which a host's random bytes may not be.
  createKey: (threshold, holders, random) =>
    splitSeed(new Uint8Array(random(seedBytes)), threshold, holders),

  isShardOf,

  makeNonces: () => ({ commitment: '', secret: new Uint8Array() }),

  isNonceCommitment: (commitment) => commitment === '',

  makeShare: (_signing, holding) => toHex(holding.shard),

  async combine({ key, message }, shares) {
    const valid: Hex[] = [];
    const invalid: number[] = [];
    for (const [index, share] of shares) {
      if (isShardOf(key, { index, shard: fromHex(share) })) valid.push(share);
      else invalid.push(index);
    }
    if (valid.length < key.threshold) return { invalid };
    const seed = await rebuildSeed(key, valid);
    try {
      return { signature: toHex(seedSigning().sign(message, seed)), invalid };
    } finally {
      seed.fill(0);
    }
  },

  contribute: (plan, { shard }) => ({
    contribution: plan.current && shard ? { shard: toHex(shard) } : {},
    openings: [],
  }),

  isContribution: ({ current }, index, { shard = '', dealing }) =>
    !dealing && (!current || isShardOf(current, { index, shard: fromHex(shard) })),

  async assemble(plan, contributions, random) {
    const holders = plan.recipientKeys.length;
    const oldShards = [...contributions.values()].map(({ shard = '' }) => shard);
    const { key, shards } = plan.current
      ? await splitSeed(await rebuildSeed(plan.current, oldShards), plan.threshold, holders)
      : await shamir.createKey(plan.threshold, holders, random);
    const whole = concatBytes(...shards);
    const disclosures = sealDisclosures(plan, whole, random);
    whole.fill(0);
    const { parcels } = sealParcels(plan, 0, shards, random);
    const dealings = [{ dealer: 0, commitments: [], parcels, signatures: [] }];
    return { key, dealings, ...(disclosures.length > 0 && { disclosures }) };
  },

  accept(plan, { key, dealings: [dealing] }, index, sealingSecret) {
    if (!hasSignedCommitments(plan, key)) {
      return { outcome: 'refused', reason: 'the quorum key did not sign the commitments' };
    }
    const shard = dealing && openParcel(plan, dealing, index, sealingSecret);
    if (!shard || !isShardOf(key, { index, shard })) {
      return { outcome: 'refused', reason: 'the shard does not match its commitment' };
    }
    return { outcome: 'accepted', shard };
  },

  // A hash of each shard says nothing of how they fit together, so an honest member must see all.
  checkersNeeded: (faults) => faults + 1,

  async checkDealing(plan, transcript, checker, sealingSecret) {
    const { key } = transcript;
    const whole = openDisclosure(plan, transcript, checker, sealingSecret);
    if (whole?.length !== key.commitments.length * shardBytes) return 'it was not shown whole';
    const shards = key.commitments.map((_, index) =>
      whole.subarray(index * shardBytes, (index + 1) * shardBytes),
    );
    const isSplit = await isSplitOf(key, shards).finally(() => whole.fill(0));
    return isSplit ? undefined : 'the shards do not give the quorum key';
  },

  // The leader is the only dealer, so there is nobody it could clear.
  clearsDealer: () => false,
};
