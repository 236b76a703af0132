import type { Hex } from '@quorate/core';
import { type Checkers, checkersOf } from '../ledger/checkers.js';
import { faultsOf, holdersOf } from '../ledger/roster.js';
import type { Ceremony, Ledger } from '../schemas/ledger.js';
import type { Card } from '../schemas/roster.js';

/** One step of a pass, which every holder must answer, and enough of the checkers without a shard. */
export class Roll<Answer> {
  readonly answers = new Map<Hex, { name: string; answer: Answer }>();
  readonly #holders: Card[];
  readonly #others: Card[];
  readonly #othersNeeded: number;

  constructor(ceremony: Ceremony, { others, othersNeeded }: Omit<Checkers, 'holders'>) {
    this.#holders = holdersOf(ceremony.roster);
    this.#others = others;
    this.#othersNeeded = othersNeeded;
  }

  /** With f checkers to spare, since liars may enlist and then confirm nothing. */
  static forEnlisting<Answer>(ledger: Ledger, ceremony: Ceremony): Roll<Answer> {
    const { others, othersNeeded } = checkersOf(ledger, ceremony);
    const spare = faultsOf(ledger.roster.members.length);
    return new Roll(ceremony, { others, othersNeeded: othersNeeded + spare });
  }

  /** Empty once the step is done. */
  get awaited(): Card[] {
    const isSilent = ({ identityKey }: Card): boolean => !this.answers.has(identityKey);
    const silentOthers = this.#others.filter(isSilent);
    const hasEnough = this.#others.length - silentOthers.length >= this.#othersNeeded;
    return [...this.#holders.filter(isSilent), ...(hasEnough ? [] : silentOthers)];
  }

  awaitedWithKey(key: Hex): Card | undefined {
    return this.awaited.find(({ identityKey }) => identityKey === key);
  }

  isHolder(member: Card): boolean {
    return this.#holders.includes(member);
  }

  record({ name, identityKey }: Card, answer: Answer): void {
    this.answers.set(identityKey, { name, answer });
  }
}
