import { identityOf, verify } from '../../../../test/simulation/world/identities.js';
import { seededRandom } from '../../../../test/support/logs.js';
import { sealingKeyOf } from '../../src/custody/sealing.js';

export { verify };
export const random = seededRandom('custody');
export const people = Array.from({ length: 7 }, (_, index) => identityOf(`holder${index}`));

const sealingSecrets = people.map(() => random(32));
const sealingKeys = sealingSecrets.map(sealingKeyOf);

export function planFor(current, threshold, holders, context = 'a pass') {
  return {
    context,
    current,
    threshold,
    dealerKeys: people.map(({ card }) => card.identityKey),
    recipientKeys: sealingKeys.slice(0, holders),
    checkerKeys: [],
    verify,
  };
}

export function contributionOf(custody, plan, index, shard) {
  return custody.contribute(plan, { index, shard, identity: people[index].signer }, random);
}

export function acceptAs(custody, plan, transcript, index) {
  return custody.accept(plan, transcript, index, sealingSecrets[index]);
}

/** Deals from the given dealers, with their shards if there is a key to reshard. */
export async function transcriptOf(custody, plan, dealers, shards = []) {
  const contributions = dealers.map((index) => [
    index,
    contributionOf(custody, plan, index, shards[index]).contribution,
  ]);
  return custody.assemble(plan, new Map(contributions), random);
}

/** Both rounds of signing, up to the shares. */
export function sharesOf(custody, { key, shards }, indices, message = random(20)) {
  const holdings = indices.map((index) => ({ index, shard: shards[index] }));
  const nonces = holdings.map((holding) => custody.makeNonces(holding, random));
  const signers = indices.map((index, at) => ({ index, nonceCommitment: nonces[at].commitment }));
  const signing = { key, message, signers };
  const shares = new Map(
    holdings.map((holding, at) => [holding.index, custody.makeShare(signing, holding, nonces[at])]),
  );
  return { signing, shares, nonces, holdings };
}

export function flipped(hex) {
  return (hex[0] === '0' ? '1' : '0') + hex.slice(1);
}
