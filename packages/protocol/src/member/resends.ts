import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import type { Card } from '../schemas/roster.js';

const doublingsMax = 2;
/** An epoch in line has time, and a whole line that asked as often would swamp the voters. */
const inLineFactor = 4;

/** When to ask the members again to prepare a request. Silence mostly means work, which that adds to. */
export class Resends {
  readonly #context: Context;
  /** What was sent to these while they had no link is lost. */
  readonly #reconnected = new Set<string>();
  #askedAllAt: number | undefined;
  #askedAnyAt = Number.NEGATIVE_INFINITY;
  #doublings = 0;

  constructor(context: Context) {
    this.#context = context;
  }

  onConnected({ name }: Card): void {
    this.#reconnected.add(name);
  }

  /** The members that are to be asked now. */
  take({ isInLine, isSilence }: { isInLine: boolean; isSilence: boolean }): Card[] {
    const context = this.#context;
    const { members } = context.roster;
    if (!context.isUnanswered(this.#askedAnyAt)) return [];
    const periods = (isSilence ? 2 ** this.#doublings : 1) * (isInLine ? inLineFactor : 1);
    const askedAt = this.#askedAllAt;
    const asksAll =
      askedAt === undefined || context.isUnanswered(askedAt, periods * timing.resendMs);
    if (!asksAll && this.#reconnected.size === 0) return [];

    const asked = members.filter(({ name }) => asksAll || this.#reconnected.has(name));
    this.#reconnected.clear();
    this.#askedAnyAt = context.now.steadyMs;
    if (asksAll) this.#askedAllAt = context.now.steadyMs;
    if (asksAll && askedAt !== undefined)
      this.#doublings = Math.min(this.#doublings + 1, doublingsMax);
    return asked;
  }
}
