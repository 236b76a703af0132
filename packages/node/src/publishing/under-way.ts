import { setMaxListeners } from 'node:events';
import { isSameProof } from '@quorate/client';
import type { Attestation } from '@quorate/core';
import type { EpochRequest, ProofDigest } from '@quorate/protocol';

export type Published = EpochRequest & { publication: ProofDigest };

/** One signed request, which all who send it share. Whoever first delivers its proof serves them all. */
export interface Publication {
  readonly request: Published;
  /** Fires when the proof has come. */
  readonly delivery: AbortController;
  outcome?: Promise<Attestation>;
  isSettled?: boolean;
  senders: number;
}

function isSame(left: Published, right: Published): boolean {
  return (
    left.previous === right.previous &&
    left.current === right.current &&
    isSameProof(left.publication, right.publication)
  );
}

/** One namespace's publications that somebody is sending or waiting for. */
export class UnderWay {
  readonly #byEpoch = new Map<number, Publication[]>();

  get isEmpty(): boolean {
    return this.#byEpoch.size === 0;
  }

  has(epoch: number): boolean {
    return this.#byEpoch.has(epoch);
  }

  hasSubmitted(epoch: number): boolean {
    return this.#byEpoch.get(epoch)?.some(({ outcome }) => outcome) ?? false;
  }

  join(request: Published): Publication {
    const rivals = this.#byEpoch.get(request.epoch) ?? [];
    const known = rivals.find((one) => isSame(one.request, request));
    const publication = known ?? { request, delivery: new AbortController(), senders: 0 };
    if (!known) {
      setMaxListeners(0, publication.delivery.signal);
      this.#byEpoch.set(request.epoch, [...rivals, publication]);
    }
    publication.senders++;
    return publication;
  }

  leave(publication: Publication): void {
    if (--publication.senders > 0) return;
    const { epoch } = publication.request;
    const rest = this.#byEpoch.get(epoch)?.filter((one) => one !== publication) ?? [];
    if (rest.length > 0) this.#byEpoch.set(epoch, rest);
    else this.#byEpoch.delete(epoch);
  }
}
