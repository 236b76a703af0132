import type { Readable } from 'node:stream';
import { isSameProof } from '@quorate/client';
import type { Hex } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import type { ProofDigest } from '@quorate/protocol';
import type { Spool, Spooled } from './spool.js';

interface Offer {
  proofHash: Hex;
  obtain(): Promise<ProofData>;
}

export function notAsPublished(): Error {
  return new Error('the bytes are not those that the publisher signed for');
}

/** Refuses bytes other than those that the publisher signed for. */
export async function keepIfPublished(spooled: Spooled, published: ProofDigest): Promise<Spooled> {
  if (isSameProof(spooled, published)) return spooled;
  await spooled.discard();
  throw notAsPublished();
}

/** The proofs that this node's clients have brought, for itself and its voters to read. */
export class Offers {
  readonly #spool: Spool;
  readonly #offers = new Set<Offer>();

  constructor(spool: Spool) {
    this.#spool = spool;
  }

  has(proofHash: Hex): boolean {
    return [...this.#offers].some((offer) => offer.proofHash === proofHash);
  }

  /** Tries each client that offers it: one that breaks off must not fail another's request. */
  async obtain(proofHash: Hex): Promise<ProofData> {
    let failure: unknown = new Error('no client offers it any longer');
    for (const offer of this.#offers) {
      if (offer.proofHash !== proofHash) continue;
      try {
        return await offer.obtain();
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  /** The offer stands until `withdrawn` fires. */
  offerReceived(proofHash: Hex, proof: ProofData, withdrawn: AbortSignal): void {
    this.#add({ proofHash, obtain: async () => proof }, withdrawn);
  }

  /** `upload` is called on first need, which is after the request's authority was checked. */
  offerUpload(
    client: Hex,
    published: ProofDigest,
    upload: () => Promise<Readable>,
    withdrawn: AbortSignal,
  ): void {
    const delivery = { owner: client, bytesMax: published.proofBytes, open: upload };
    let receiving: Promise<Spooled> | undefined;
    const obtain = async (): Promise<ProofData> => {
      receiving ??= this.#spool
        .receive(delivery, withdrawn)
        .then((spooled) => keepIfPublished(spooled, published));
      return (await receiving).path;
    };
    this.#add({ proofHash: published.proofHash, obtain }, withdrawn);
    withdrawn.addEventListener('abort', () => {
      receiving?.then((spooled) => spooled.discard()).catch(() => undefined);
    });
  }

  #add(offer: Offer, withdrawn: AbortSignal): void {
    this.#offers.add(offer);
    withdrawn.addEventListener('abort', () => this.#offers.delete(offer));
  }
}
