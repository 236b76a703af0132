import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import type { MessageOf } from '../schemas/messages.js';
import { newProbe } from './peers.js';

/**
 * Finds out that this member has every entry that was acknowledged before now. A threshold stored
 * each of those, so among any threshold that answers, an honest member would be ahead. An
 * install is stored by the next roster, but an honest member would be locked on it, and not answer.
 */
export class Barrier {
  readonly #context: Context;
  readonly #probe: Hex;
  readonly #heights = new Map<Hex, number>();
  #sentAt = Number.NEGATIVE_INFINITY;

  constructor(context: Context) {
    this.#context = context;
    this.#probe = newProbe(context);
  }

  onStatus(from: Hex, { probe, height }: MessageOf<'status'>): void {
    if (probe !== this.#probe) return;
    // Any answer will do, and the latest of a busy quorum could stay ahead for ever.
    this.#heights.set(from, Math.min(height, this.#heights.get(from) ?? height));
  }

  hasHeardFrom(key: Hex): boolean {
    return this.#heights.has(key);
  }

  /** Asks those who have not answered, and says whether enough have. */
  poll(): boolean {
    const context = this.#context;
    const { members } = context.roster;
    const notAhead = members.filter(
      ({ identityKey }) =>
        (this.#heights.get(identityKey) ?? Number.POSITIVE_INFINITY) <= context.ledger.height,
    );
    if (context.isUnanswered(this.#sentAt)) {
      this.#sentAt = context.now.steadyMs;
      const others = members.filter((member) => !notAhead.includes(member));
      context.sendToEach(others, { type: 'probe', probe: this.#probe });
    }
    return notAhead.length >= context.threshold;
  }
}
