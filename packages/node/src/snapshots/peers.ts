// Asking peers for long documents, when any of them may lie or stall.
import { addAbortSignal } from 'node:stream';
import { memberReader, type Reader } from '@quorate/client/documents';
import type { Hex } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { withDeadline } from '@quorate/host/network';
import type { Card } from '@quorate/protocol';

/** A peer whose documents did not hold, or did not come, is not asked again for this long. */
export const distrustMs = 30_000;
/** How long a peer has to itself, before the next is asked as well. */
export const aloneMs = 2000;

/** Each document has `ms` to arrive. */
export function peerReader(identity: Identity, peer: Card, ms: number, stop: AbortSignal): Reader {
  const reader = memberReader(identity, peer);
  return {
    ...reader,
    async open(path) {
      stop.throwIfAborted();
      const stream = await reader.open(path);
      return stream && addAbortSignal(stop, withDeadline(stream, ms));
    },
  };
}

/** When each peer may be asked again. The one that has waited longest is next, so no liar keeps the turn. */
export class Rests {
  readonly #until = new Map<Hex, number>();

  next(peers: Card[]): Card | undefined {
    const turnOf = ({ identityKey }: Card): number => this.#until.get(identityKey) ?? 0;
    const rested = peers.filter((peer) => turnOf(peer) <= performance.now());
    return rested.sort((left, right) => turnOf(left) - turnOf(right))[0];
  }

  set({ identityKey }: Card, ms: number): void {
    this.#until.set(identityKey, performance.now() + ms);
  }
}
