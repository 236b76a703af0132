import { fromHex, type Hex, type Random, toHex } from '../bytes.js';
import { attempt, invariant } from '../errors.js';
import { statement } from '../signatures.js';
import type { Dealing, DealingPlan, Transcript } from './custody.js';
import { seal, unseal, unsealAsSender } from './sealing.js';

/** Binds a parcel to its attempt, dealer and recipient, so it cannot be moved to another. */
function parcelInfo(plan: DealingPlan, dealer: number, recipient: number): Uint8Array {
  return statement('parcel', { context: plan.context, dealer, recipient });
}

/** Seals one secret to each new holder, then wipes the secrets. */
export function sealParcels(
  plan: DealingPlan,
  dealer: number,
  secrets: Uint8Array[],
  random: Random,
): { parcels: Hex[]; openings: Hex[] } {
  const parcels: Hex[] = [];
  const openings: Hex[] = [];
  for (const [recipient, recipientKey] of plan.recipientKeys.entries()) {
    const secret = secrets[recipient];
    invariant(secret, 'there is a secret for each recipient');
    const ephemeral = random(32);
    const info = parcelInfo(plan, dealer, recipient);
    // Without a usable key there is no parcel, which harms nobody but its owner.
    parcels.push(attempt(() => seal(secret, recipientKey, info, ephemeral)) ?? '');
    openings.push(toHex(ephemeral));
    secret.fill(0);
  }
  return { parcels, openings };
}

export function openParcel(
  plan: DealingPlan,
  dealing: Dealing,
  recipient: number,
  sealingSecret: Uint8Array,
): Uint8Array | undefined {
  const info = parcelInfo(plan, dealing.dealer, recipient);
  return unseal(dealing.parcels[recipient] ?? '', sealingSecret, info);
}

function disclosureInfo({ context }: DealingPlan, checker: number): Uint8Array {
  return statement('disclosure', { context, checker });
}

/** Seals the same secret to each checker. */
export function sealDisclosures(plan: DealingPlan, secret: Uint8Array, random: Random): Hex[] {
  return plan.checkerKeys.map(
    (key, checker) =>
      attempt(() => seal(secret, key, disclosureInfo(plan, checker), random(32))) ?? '',
  );
}

export function openDisclosure(
  plan: DealingPlan,
  { disclosures }: Transcript,
  checker: number,
  sealingSecret: Uint8Array,
): Uint8Array | undefined {
  return unseal(disclosures?.[checker] ?? '', sealingSecret, disclosureInfo(plan, checker));
}

export function openDisputedParcel(
  plan: DealingPlan,
  dealing: Dealing,
  recipient: number,
  opening: Hex,
): Uint8Array | undefined {
  return unsealAsSender(
    dealing.parcels[recipient] ?? '',
    plan.recipientKeys[recipient] ?? '',
    parcelInfo(plan, dealing.dealer, recipient),
    fromHex(opening),
  );
}
