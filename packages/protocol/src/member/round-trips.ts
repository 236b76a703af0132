import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import type { MessageOf } from '../schemas/messages.js';

/** A slow answer raises the estimate at once, and counts half after this long. */
const halfLifeMs = 3000;

type Stamps = Pick<MessageOf<'status'>, 'sentAt' | 'echo'>;

interface Link {
  /** The peer's clock in its last status, and this member's when that came. */
  sentAt: number | undefined;
  heardAt: number;
  roundTripMs: number;
}

/**
 * Measures how long each peer takes to answer, from the statuses that go back and forth anyway.
 * They wait in the same queues as votes do, so a busy machine counts as a distant one.
 */
export class RoundTrips {
  readonly #context: Context;
  readonly #links = new Map<Hex, Link>();

  constructor(context: Context) {
    this.#context = context;
  }

  stampsFor(peer: Hex): Stamps {
    const context = this.#context;
    const sentAt = Math.round(context.now.steadyMs);
    const link = this.#links.get(peer);
    if (link?.sentAt === undefined) return { sentAt };
    const echo = link.sentAt + Math.round(context.since(link.heardAt));
    return Number.isSafeInteger(echo) ? { sentAt, echo } : { sentAt };
  }

  onStatus(peer: Hex, { sentAt, echo }: Stamps): void {
    const context = this.#context;
    const last = this.#links.get(peer);
    const fadedMs = last ? last.roundTripMs / 2 ** (context.since(last.heardAt) / halfLifeMs) : 0;
    // An echo from this member's future is a lie, or answers a process that has since restarted.
    const sampleMs = echo === undefined ? 0 : Math.min(context.since(echo), timing.roundTripMsMax);
    const roundTripMs = Math.max(sampleMs, fadedMs);
    this.#links.set(peer, { sentAt, heardAt: context.now.steadyMs, roundTripMs });
  }

  forget(peer: Hex): void {
    this.#links.delete(peer);
  }

  /**
   * How long a threshold takes to answer. Members that are sound and up make a threshold by
   * themselves, so no liar can raise this above the round trip to the slowest of them.
   */
  ofThreshold(): number {
    const context = this.#context;
    const times = context.roster.members.flatMap(({ identityKey }) => {
      if (identityKey === context.ownKey) return 0;
      const link = this.#links.get(identityKey);
      return link && context.since(link.heardAt) < timing.silenceMs ? link.roundTripMs : [];
    });
    return times.sort((left, right) => left - right)[context.threshold - 1] ?? 0;
  }
}
