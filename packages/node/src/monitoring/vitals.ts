// What a node tells its peers about itself in each WebSocket ping. It decides nothing in the protocol,
// and a release that does not know it answers the ping and reads no further.
import type { Hex } from '@quorate/core';

export interface Vitals {
  /** How far its clock is ahead of this node's. */
  clockAheadMs: number;
  canSign: boolean;
}

export function vitalsText(canSign: boolean): string {
  return `vitals 1 ${Date.now()} ${Number(canSign)}`;
}

export class PeerVitals {
  readonly #heard = new Map<Hex, { wallMs: number; heardAt: number; canSign: boolean }>();

  onPing(peer: Hex, text: string): void {
    const [, wallMs, canSign] = /^vitals 1 (\d{1,15}) ([01])\b/.exec(text) ?? [];
    if (!wallMs) return;
    const heardAt = performance.now();
    this.#heard.set(peer, { wallMs: Number(wallMs), heardAt, canSign: canSign === '1' });
  }

  forget(peer: Hex): void {
    this.#heard.delete(peer);
  }

  /** Worked out afresh, so that a change to this node's own clock shows at once. */
  of(peer: Hex): Vitals | undefined {
    const heard = this.#heard.get(peer);
    if (!heard) return undefined;
    const theirsNow = heard.wallMs + (performance.now() - heard.heardAt);
    return { clockAheadMs: Math.round(theirsNow - Date.now()), canSign: heard.canSign };
  }
}
