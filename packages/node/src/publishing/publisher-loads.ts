import type { Hex } from '@quorate/core';
import { hostLimits } from '@quorate/host/system';
import { limits } from '@quorate/protocol';

interface Load {
  count: number;
  bytes: number;
}

/**
 * What each publisher key has had submitted, over all its namespaces, and is not yet answered. Only
 * proofs that have come count, so a sender that withholds one takes no room.
 */
export class PublisherLoads {
  readonly #loads = new Map<Hex | null, Load>();

  /** One run keeps the members busy. The rest of the room is for bodies that are on their way. */
  invites(key: Hex | null, proofBytes: number): boolean {
    return this.#fits(key, proofBytes, limits.runEntriesMax);
  }

  /** Returns what gives the room back, if there is room. */
  take(key: Hex | null, proofBytes: number): (() => void) | undefined {
    if (!this.#fits(key, proofBytes, hostLimits.callsPerClientMax)) return undefined;
    const load = this.#loads.get(key) ?? { count: 0, bytes: 0 };
    this.#loads.set(key, load);
    load.count++;
    load.bytes += proofBytes;
    return () => {
      load.bytes -= proofBytes;
      if (--load.count === 0) this.#loads.delete(key);
    };
  }

  #fits(key: Hex | null, proofBytes: number, countMax: number): boolean {
    const { count = 0, bytes = 0 } = this.#loads.get(key) ?? {};
    return count < countMax && bytes + proofBytes <= hostLimits.spoolBytesPerOwnerMax;
  }
}
