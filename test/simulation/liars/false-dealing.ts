// A coordinator under `shamir` deals noise, with commitments that match it and the key's signature.
import { ed25519 } from '@noble/curves/ed25519.js';
import { digestOf, statement, toHex } from '@quorate/core';
import { featuresOf, type MessageOf } from '@quorate/protocol';
import { sealDisclosures, sealParcels } from '../../../packages/core/src/custody/parcels.js';
import { type Lie, lie, type Occasion } from './lie.js';
import { situationOf } from './situation.js';

type Order = MessageOf<'transcript'>;

function falsified(order: Order, occasion: Occasion): Order | undefined {
  const { cabal, dice, liar } = occasion;
  const { ceremony, plan } = situationOf(order, occasion) ?? {};
  // Under the first rules nothing stops it, and the run would only lose its key.
  const { checksDealings } = featuresOf(liar.disk.ledger);
  if (ceremony?.roster.scheme !== 'shamir' || !checksDealings) return undefined;
  const seed = plan?.current ? cabal.seeds.get(plan.current.publicKey) : dice.bytes(32);
  if (!plan || !seed) return undefined;

  const { threshold } = plan;
  const random = (length: number): Uint8Array => dice.bytes(length);
  const shards = plan.recipientKeys.map((_, index) => Uint8Array.of(...random(32), index + 1));
  const commitments = shards.map((shard, index) =>
    digestOf('shard', { index, shard: toHex(shard) }),
  );
  const binding = [
    toHex(ed25519.sign(statement('shard-commitments', { threshold, commitments }), seed)),
  ];
  const key = { publicKey: toHex(ed25519.getPublicKey(seed)), threshold, commitments, binding };
  const disclosures = sealDisclosures(plan, new Uint8Array(Buffer.concat(shards)), random);
  const { parcels } = sealParcels(plan, 0, shards, random);
  const dealings = [{ dealer: 0, commitments: [], parcels, signatures: [] }];
  return { ...order, transcript: { key, dealings, disclosures } };
}

export const falseDealing: Lie = lie(
  'deals shards that do not give the key',
  ['transcript'],
  (order, occasion) => {
    const { cabal } = occasion;
    const earlier = cabal.falseDealing;
    const isSamePass = earlier?.ceremony === order.ceremony && earlier.pass === order.pass;
    if (!isSamePass) cabal.falseDealing = falsified(order, occasion);
    return cabal.falseDealing ?? order;
  },
);
