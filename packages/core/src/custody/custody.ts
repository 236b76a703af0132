import type { Hex, Random } from '../bytes.js';
import type { Signer, Verify } from '../signatures.js';

/** The public side of a key that is split into shards. Holders are numbered from 0. */
export interface SharedKey {
  publicKey: Hex;
  threshold: number;
  /** One for each holder; a shard is checked against it. */
  commitments: Hex[];
  /** What ties those commitments to the public key. */
  binding: Hex[];
}

export interface Holding {
  index: number;
  shard: Uint8Array;
}

/** What a holder sets aside with its vote. The secret is used once and never stored. */
export interface Nonces {
  commitment: Hex;
  secret: Uint8Array;
}

/** One attempt to sign, fixed by a ballot's vote certificate. */
export interface Signing {
  key: SharedKey;
  message: Uint8Array;
  signers: { index: number; nonceCommitment: Hex }[];
}

/** `invalid` lists the holders whose shares were wrong. */
export interface Combination {
  signature?: Hex;
  invalid: number[];
}

/** One attempt to deal shards to the members of a new roster. */
export interface DealingPlan {
  /** Unique to this attempt, so that nothing from another can be replayed into it. */
  context: Hex;
  /** The key to reshard; without one, a new key is made. */
  current: SharedKey | undefined;
  threshold: number;
  /** The identity keys of those who may contribute, by index. */
  dealerKeys: Hex[];
  /** The sealing keys of the new holders, by index; empty for one that is to get no shard. */
  recipientKeys: Hex[];
  /** The sealing keys of those who check the whole dealing; empty for one that takes no part. */
  checkerKeys: Hex[];
  verify: Verify;
}

export interface Dealing {
  dealer: number;
  commitments: Hex[];
  /** One for each new holder, sealed to it. */
  parcels: Hex[];
  signatures: Hex[];
}

/** What a member sends to the one who leads a change. It may hold a secret. */
export interface Contribution {
  shard?: Hex | undefined;
  dealing?: Dealing | undefined;
}

/** What every new holder is shown. It holds no unsealed secret. */
export interface Transcript {
  key: SharedKey;
  dealings: Dealing[];
  /** One for each checker, sealed to it. Left out if there is none. */
  disclosures?: Hex[] | undefined;
}

export interface Dealer {
  index: number;
  shard: Uint8Array | undefined;
  identity: Signer;
}

export type Acceptance =
  | { outcome: 'accepted'; shard: Uint8Array }
  | { outcome: 'accused'; dealing: Dealing }
  | { outcome: 'refused'; reason: string };

/** The seam between the protocol and the ways to hold a key. Malformed input never throws. */
export interface Custody {
  /** Makes and splits a key in one process. */
  createKey(
    threshold: number,
    holders: number,
    random: Random,
  ): Promise<{ key: SharedKey; shards: Uint8Array[] }>;
  isShardOf(key: SharedKey, holding: Holding): boolean;

  makeNonces(holding: Holding, random: Random): Nonces;
  isNonceCommitment(commitment: Hex): boolean;
  /** Consumes the nonces. Returns nothing if this holder has no part in the signing. */
  makeShare(signing: Signing, holding: Holding, nonces: Nonces | undefined): Hex | undefined;
  combine(signing: Signing, shares: ReadonlyMap<number, Hex>): Promise<Combination>;

  /** `openings` stay with the dealer: each lets others check one parcel, if it is disputed. */
  contribute(
    plan: DealingPlan,
    dealer: Dealer,
    random: Random,
  ): { contribution: Contribution; openings: Hex[] };
  isContribution(plan: DealingPlan, dealer: number, contribution: Contribution): boolean;
  /** Takes a threshold of checked contributions, by dealer. */
  assemble(
    plan: DealingPlan,
    contributions: ReadonlyMap<number, Contribution>,
    random: Random,
  ): Promise<Transcript>;
  accept(
    plan: DealingPlan,
    transcript: Transcript,
    recipient: number,
    sealingSecret: Uint8Array,
  ): Acceptance;
  /** How many members must check the whole dealing, if that many of them may lie. */
  checkersNeeded(faults: number): number;
  /** Why the shards would not give the key, if they would not. */
  checkDealing(
    plan: DealingPlan,
    transcript: Transcript,
    checker: number,
    sealingSecret: Uint8Array,
  ): Promise<string | undefined>;
  /** Whether the opening shows that the dealer's parcel for this recipient was right. */
  clearsDealer(plan: DealingPlan, dealing: Dealing, recipient: number, opening: Hex): boolean;
}
