// The two rounds of signing. What noble's FROST asks of its caller is met here and in the voter:
// nonces are fresh, used once and never stored; the commitment list is authenticated, since it
// is the ballot's signed votes; and each signer derives the message from the entry it checked.
import type { FrostPublic, FrostSecret, NonceCommitments } from '@noble/curves/abstract/frost.js';
import { concatBytes, fromHex, type Hex, type Random, toHex } from '../bytes.js';
import { frostSuite } from '../curve.js';
import { attempt } from '../errors.js';
import { once } from '../once.js';
import type { Combination, Holding, Nonces, SharedKey, Signing } from './custody.js';
import { encodesGroupElement, identifierOf, rngOf } from './frost-math.js';

const pointDigits = 64;
const scalarBytes = 32;

function bytesOf(hex: Hex): Uint8Array<ArrayBuffer> {
  return new Uint8Array(fromHex(hex));
}

function secretOf({ index, shard }: Holding): FrostSecret {
  return { identifier: identifierOf(index), signingShare: shard as Uint8Array<ArrayBuffer> };
}

/** A run signs with one key many times. */
const publicOf = once(({ threshold, commitments, binding }: SharedKey): FrostPublic => {
  const shares = commitments.map((share, index) => [identifierOf(index), bytesOf(share)]);
  return {
    signers: { min: threshold, max: commitments.length },
    commitments: binding.map(bytesOf),
    verifyingShares: Object.fromEntries(shares),
  };
});

function commitmentListOf({ signers }: Signing): NonceCommitments[] {
  return signers.map(({ index, nonceCommitment }) => ({
    identifier: identifierOf(index),
    hiding: bytesOf(nonceCommitment.slice(0, pointDigits)),
    binding: bytesOf(nonceCommitment.slice(pointDigits)),
  }));
}

export function makeNonces(holding: Holding, random: Random): Nonces {
  const { nonces, commitments } = frostSuite().commit(secretOf(holding), rngOf(random));
  const secret = concatBytes(nonces.hiding, nonces.binding);
  nonces.hiding.fill(0);
  nonces.binding.fill(0);
  return { commitment: toHex(commitments.hiding) + toHex(commitments.binding), secret };
}

/** One bad commitment in a list would keep every honest signer from signing. */
export function isNonceCommitment(commitment: Hex): boolean {
  const points = [commitment.slice(0, pointDigits), commitment.slice(pointDigits)];
  return points.every(encodesGroupElement);
}

export function makeShare(
  signing: Signing,
  holding: Holding,
  nonces: Nonces | undefined,
): Hex | undefined {
  if (!nonces) return undefined;
  const secret = nonces.secret as Uint8Array<ArrayBuffer>;
  const pair = { hiding: secret.subarray(0, scalarBytes), binding: secret.subarray(scalarBytes) };
  const isListed = signing.signers.some(({ index }) => index === holding.index);
  const sign = (): Uint8Array =>
    frostSuite().signShare(
      secretOf(holding),
      publicOf(signing.key),
      pair,
      commitmentListOf(signing),
      signing.message,
    );
  const share = isListed ? attempt(sign) : undefined;
  // Whatever came of it. Two shares from one pair of nonces would give away the shard.
  secret.fill(0);
  return share && toHex(share);
}

/** Needs a share from every signer on the list, and from nobody else. */
export async function combine(
  signing: Signing,
  shares: ReadonlyMap<number, Hex>,
): Promise<Combination> {
  const listed = signing.signers.map(({ index }) => index);
  const invalid = [...shares]
    .filter(([index, share]) => !listed.includes(index) || share.length !== 2 * scalarBytes)
    .map(([index]) => index);
  if (listed.some((index) => !shares.has(index) || invalid.includes(index))) return { invalid };

  const byIdentifier = listed.map((index) => [
    identifierOf(index),
    fromHex(shares.get(index) ?? ''),
  ]);
  try {
    const signature = frostSuite().aggregate(
      publicOf(signing.key),
      commitmentListOf(signing),
      signing.message,
      Object.fromEntries(byIdentifier),
    );
    return { signature: toHex(signature), invalid };
  } catch (error) {
    // The library checks the sum first, and each share only if that fails.
    const { cheaters = [] } = error as { cheaters?: string[] };
    return {
      invalid: [...invalid, ...listed.filter((index) => cheaters.includes(identifierOf(index)))],
    };
  }
}
