// Key generation and resharing are one procedure: a threshold of dealers each split a secret, and
// every holder adds up its parts. For a new key the secrets are random (Pedersen's generation with
// proofs of possession, as in the FROST paper). To reshare they are the dealers' own shards, added
// with Lagrange weights (Desmedt and Jajodia; made verifiable by Wong, Wang and Wing).
// noble's own generation needs every member to deal, and so could not leave out a cheat.

import { fromHex, type Hex, type Random, toHex } from '../bytes.js';
import { frostSuite, type Point } from '../curve.js';
import { attempt, invariant, QuorateError } from '../errors.js';
import { statement } from '../signatures.js';
import type {
  Acceptance,
  Contribution,
  Dealer,
  Dealing,
  DealingPlan,
  SharedKey,
  Transcript,
} from './custody.js';
import {
  encodesGroupElement,
  isGroupElement,
  isScalarOf,
  parsePoint,
  publicShareOf,
  rngOf,
  scalars,
  splitScalar,
  weightedSum,
  weightsOf,
} from './frost-math.js';
import { openDisputedParcel, openParcel, sealParcels } from './parcels.js';

function dealingStatement(plan: DealingPlan, dealing: Omit<Dealing, 'signatures'>): Uint8Array {
  const { dealer, commitments, parcels } = dealing;
  return statement('dealing', { context: plan.context, dealer, commitments, parcels });
}

function possessionStatement({ context }: DealingPlan, dealer: number): Uint8Array {
  return statement('possession', { context, dealer });
}

export function contribute(
  plan: DealingPlan,
  { index: dealer, shard, identity }: Dealer,
  random: Random,
): { contribution: Contribution; openings: Hex[] } {
  const secret = plan.current ? shard : frostSuite().utils.randomScalar(rngOf(random));
  invariant(secret, 'only a holder reshares');
  const split = splitScalar(secret, plan.threshold, plan.recipientKeys.length, random);
  const { parcels, openings } = sealParcels(plan, dealer, split.shards, random);
  const dealt = { dealer, commitments: split.coefficients.map(toHex), parcels };
  const signatures = [identity.sign(dealingStatement(plan, dealt))];
  if (!plan.current) {
    signatures.push(toHex(frostSuite().sign(possessionStatement(plan, dealer), secret)));
    secret.fill(0);
  }
  return { contribution: { dealing: { ...dealt, signatures } }, openings };
}

/** All that anyone can check of a dealing, but for its points. */
function isWellFormed(plan: DealingPlan, dealing: Dealing): boolean {
  const { dealer, commitments, parcels, signatures } = dealing;
  const [constantTerm = ''] = commitments;
  const [byIdentity, byConstantTerm] = signatures;
  const dealerKey = plan.dealerKeys[dealer];
  // A longer polynomial would raise the threshold unseen, until the key could not be used.
  if (commitments.length !== plan.threshold || parcels.length !== plan.recipientKeys.length) {
    return false;
  }
  if (!dealerKey || !byIdentity) return false;
  if (!plan.verify(byIdentity, dealingStatement(plan, dealing), dealerKey)) return false;
  if (plan.current) return constantTerm === plan.current.commitments[dealer];

  // Without it, the last dealer could pick a term that cancels the others', and own the key.
  // Only members check it, all by RFC 9591's rule, which unlike `plan.verify` refuses any torsion.
  const possession = possessionStatement(plan, dealer);
  const verify = (): boolean =>
    frostSuite().verify(fromHex(byConstantTerm ?? ''), possession, fromHex(constantTerm));
  return attempt(verify) === true;
}

export function isContribution(
  plan: DealingPlan,
  dealer: number,
  { dealing }: Contribution,
): boolean {
  return (
    dealing?.dealer === dealer &&
    isWellFormed(plan, dealing) &&
    dealing.commitments.every(encodesGroupElement)
  );
}

function weightsFor(plan: DealingPlan, dealings: Dealing[]): bigint[] {
  return plan.current ? weightsOf(dealings.map(({ dealer }) => dealer)) : dealings.map(() => 1n);
}

function pointsOf(encodings: Hex[]): Point[] | undefined {
  const points = encodings.map(parsePoint);
  return points.every((point) => point !== undefined) ? points : undefined;
}

/** The key that the dealings add up to, unless some part of it is no element of the group. */
function keyFrom(plan: DealingPlan, dealings: Dealing[]): SharedKey | undefined {
  const { threshold, recipientKeys } = plan;
  const weights = weightsFor(plan, dealings);
  const coefficients: Point[] = [];
  for (let degree = 0; degree < threshold; degree++) {
    const terms = pointsOf(dealings.map(({ commitments }) => commitments[degree] ?? ''));
    const sum = terms && weightedSum(terms, weights);
    if (!sum || !isGroupElement(sum)) return undefined;
    coefficients.push(sum);
  }
  const publicShares = recipientKeys.map((_, index) => publicShareOf(coefficients, index));
  if (publicShares.some((share) => share.is0())) return undefined;
  const binding = coefficients.map((coefficient) => coefficient.toHex());
  const commitments = publicShares.map((share) => share.toHex());
  return { publicKey: binding[0] ?? '', threshold, commitments, binding };
}

export async function assemble(
  plan: DealingPlan,
  contributions: ReadonlyMap<number, Contribution>,
): Promise<Transcript> {
  const dealings = [...contributions.values()].flatMap(({ dealing }) => dealing ?? []);
  const key = keyFrom(plan, dealings);
  if (key) return { key, dealings };
  throw new QuorateError('dealing-invalid', 'The dealings cancel each other out. Try again.');
}

function isPartRight(dealing: Dealing, recipient: number, part: Uint8Array | undefined): boolean {
  const coefficients = pointsOf(dealing.commitments);
  return isScalarOf(part, coefficients && publicShareOf(coefficients, recipient).toHex());
}

function isSameKey(left: SharedKey, right: SharedKey): boolean {
  const fieldsOf = ({ publicKey, threshold, commitments, binding }: SharedKey): string =>
    JSON.stringify([publicKey, threshold, commitments, binding]);
  return fieldsOf(left) === fieldsOf(right);
}

/** Takes nothing on the coordinator's word: it could otherwise deal a key of its own. */
export function accept(
  plan: DealingPlan,
  { key, dealings }: Transcript,
  recipient: number,
  sealingSecret: Uint8Array,
): Acceptance {
  const needed = plan.current?.threshold ?? plan.threshold;
  const dealers = new Set(dealings.map(({ dealer }) => dealer));
  if (dealings.length !== needed || dealers.size !== needed) {
    return { outcome: 'refused', reason: `it does not come from ${needed} different dealers` };
  }
  if (!dealings.every((dealing) => isWellFormed(plan, dealing))) {
    return { outcome: 'refused', reason: 'a dealing in it is forged or malformed' };
  }
  const derived = keyFrom(plan, dealings);
  if (!derived || !isSameKey(derived, key)) {
    return { outcome: 'refused', reason: 'the dealings do not add up to the commitments' };
  }

  const weights = weightsFor(plan, dealings);
  let sum = 0n;
  for (const [position, dealing] of dealings.entries()) {
    const part = openParcel(plan, dealing, recipient, sealingSecret);
    if (!part || !isPartRight(dealing, recipient, part)) return { outcome: 'accused', dealing };
    sum = scalars.add(sum, scalars.mul(scalars.fromBytes(part), weights[position] ?? 0n));
    part.fill(0);
  }
  const shard = scalars.toBytes(sum);
  if (isScalarOf(shard, key.commitments[recipient])) return { outcome: 'accepted', shard };
  return { outcome: 'refused', reason: 'the shard does not match its commitment' };
}

export function clearsDealer(
  plan: DealingPlan,
  dealing: Dealing,
  recipient: number,
  opening: Hex,
): boolean {
  return isPartRight(dealing, recipient, openDisputedParcel(plan, dealing, recipient, opening));
}
