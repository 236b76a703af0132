import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { describe, expect, test } from 'vitest';
import { frost } from '../../src/custody/frost.js';
import { statement } from '../../src/signatures.js';
import {
  acceptAs,
  contributionOf,
  flipped,
  people,
  planFor,
  random,
  sharesOf,
  transcriptOf,
} from './holders.js';

const founded = await frost.createKey(3, 4, random);
const reshare = planFor(founded.key, 3, 4);
const generate = planFor(undefined, 3, 4);
const dealingOf = (plan, index) =>
  contributionOf(frost, plan, index, founded.shards[index]).contribution.dealing;
const withTorsion = (point) =>
  ed25519.Point.fromHex(point).add(ed25519.Point.fromHex(ED25519_TORSION_SUBGROUP[1])).toHex();

/** What a cheating dealer does: change its dealing, and sign it again. */
function altered(plan, dealing, change) {
  const { signatures, ...dealt } = { ...dealing, ...change };
  const signed = statement('dealing', { context: plan.context, ...dealt });
  return {
    ...dealt,
    signatures: [people[dealt.dealer].signer.sign(signed), ...signatures.slice(1)],
  };
}

describe('signing', () => {
  test('nonces give one share, and never a second', () => {
    const { signing, shares, nonces, holdings } = sharesOf(frost, founded, [0, 1, 2]);
    expect(shares.get(0)).toHaveLength(64);
    expect(
      frost.makeShare({ ...signing, message: random(20) }, holdings[0], nonces[0]),
    ).toBeUndefined();
  });

  test('a signer refuses a list without its own commitment, and its nonces are spent all the same', () => {
    const { signing, holdings } = sharesOf(frost, founded, [0, 1, 2]);
    const nonces = frost.makeNonces(holdings[0], random);
    expect(frost.makeShare(signing, holdings[0], nonces)).toBeUndefined();
    expect(nonces.secret).toEqual(new Uint8Array(64));
  });

  test('a commitment must be two elements of the prime-order group', () => {
    const { commitment } = frost.makeNonces({ index: 0, shard: founded.shards[0] }, random);
    const [hiding, binding] = [commitment.slice(0, 64), commitment.slice(64)];
    const bad = [
      '',
      hiding,
      `${commitment}00`,
      hiding + withTorsion(binding),
      ed25519.Point.ZERO.toHex() + binding,
    ];
    expect(frost.isNonceCommitment(commitment)).toBe(true);
    expect(bad.filter(frost.isNonceCommitment)).toEqual([]);
  });
});

describe('dealing', () => {
  const isTaken = (plan, dealing) => frost.isContribution(plan, dealing.dealer, { dealing });

  test.each([2, 4])(
    'a polynomial for a threshold of %i instead of 3 is refused (frost 597)',
    (threshold) => {
      expect(isTaken(reshare, dealingOf({ ...reshare, threshold }, 1))).toBe(false);
    },
  );

  test('a commitment outside the prime-order group is refused', () => {
    const dealing = dealingOf(reshare, 1);
    const commitments = dealing.commitments.with(2, withTorsion(dealing.commitments[2]));
    expect(isTaken(reshare, altered(reshare, dealing, {}))).toBe(true);
    expect(isTaken(reshare, altered(reshare, dealing, { commitments }))).toBe(false);
  });

  test("a dealer cannot pass another's secret off as its own", () => {
    const theirs = dealingOf(generate, 0);
    expect(isTaken(generate, theirs)).toBe(true);
    expect(isTaken(generate, altered(generate, theirs, { dealer: 1 }))).toBe(false);
  });

  test('a coordinator cannot deal in the name of others, or from too few', async () => {
    const asCoordinator = (index) => [
      index,
      frost.contribute(generate, { index, identity: people[0].signer }, random).contribution,
    ];
    const forged = await frost.assemble(generate, new Map([0, 1, 2].map(asCoordinator)), random);
    const alone = await transcriptOf(frost, generate, [0]);
    const thrice = { ...alone, dealings: [0, 0, 0].map(() => alone.dealings[0]) };
    expect([forged, alone, thrice].map((one) => acceptAs(frost, generate, one, 3).outcome)).toEqual(
      ['refused', 'refused', 'refused'],
    );
  });

  test('an opening convicts the dealer of a bad parcel, and clears one that was falsely accused', async () => {
    const dealt = [0, 1, 2].map((index) =>
      contributionOf(frost, reshare, index, founded.shards[index]),
    );
    const honest = dealt[1].contribution.dealing;
    // A well-sealed part of another polynomial, and a parcel that does not open.
    const other = contributionOf(frost, reshare, 1, founded.shards[1]);
    const cheats = [
      { parcel: other.contribution.dealing.parcels[3], opening: other.openings[3] },
      { parcel: flipped(honest.parcels[3]), opening: dealt[1].openings[3] },
    ];
    for (const { parcel, opening } of cheats) {
      const dealing = altered(reshare, honest, { parcels: honest.parcels.with(3, parcel) });
      const contributions = new Map(
        dealt.map(({ contribution }, index) => [index, contribution]),
      ).set(1, { dealing });
      const transcript = await frost.assemble(reshare, contributions, random);
      expect(acceptAs(frost, reshare, transcript, 3)).toEqual({ outcome: 'accused', dealing });
      expect(acceptAs(frost, reshare, transcript, 2).outcome).toBe('accepted');
      expect(frost.clearsDealer(reshare, dealing, 3, opening)).toBe(false);
      expect(frost.clearsDealer(reshare, dealing, 3, dealt[1].openings[3])).toBe(false);
    }
    expect(frost.clearsDealer(reshare, honest, 3, dealt[1].openings[3])).toBe(true);
  });
});
