import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { nextRunNumber } from '../ledger/runs.js';
import type { MessageOf } from '../schemas/messages.js';
import { featuresOf } from '../versions.js';
import { Barrier } from './barrier.js';

/** As the height of a `Voting`: the member has lost its votes, and cannot say how far they went. */
export const unknownHeight = Number.MAX_SAFE_INTEGER;

/** Finds the first height at which a member that has lost its votes cannot have cast one. */
export class LostVotes {
  readonly #context: Context;
  #barrier: Barrier | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  onStatus(from: Hex, status: MessageOf<'status'>): void {
    this.#barrier?.onStatus(from, status);
  }

  advance(): void {
    const context = this.#context;
    if (context.voting.height !== unknownHeight) return;
    // The members of a retired roster could vouch for a ledger that is long out of date.
    const known = context.environment.knownRoster ?? context.roster;
    if (context.roster.generation < known.generation) return;
    this.#barrier ??= new Barrier(context);
    if (!this.#barrier.poll()) return;
    // With a threshold of the others not ahead, one more run at most can have been decided.
    // This member may have stored that one, and voted on the next.
    const { ledger } = context;
    const counted = featuresOf(ledger).decidesRuns && { run: nextRunNumber(ledger) + 2 };
    context.updateVoting({ height: ledger.height + 3, ...counted });
  }
}
