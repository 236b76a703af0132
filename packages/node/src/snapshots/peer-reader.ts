import { addAbortSignal } from 'node:stream';
import { memberReader, type Reader } from '@quorate/client/documents';
import type { Identity } from '@quorate/host/identity';
import { withDeadline } from '@quorate/host/network';
import type { Card } from '@quorate/protocol';

/** A peer whose documents did not hold, or did not come, is not asked again for this long. */
export const distrustMs = 30_000;

/** Reads from a peer that may lie by stalling. Each document has `ms` to arrive. */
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
