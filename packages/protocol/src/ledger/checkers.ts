// Rule 6, for a scheme in which the coordinator deals alone. It could deal shards that match their
// commitments and still do not give the key, so present members check the whole dealing.
import { custodyOf } from '@quorate/core/custody';
import type { Ceremony, Ledger } from '../schemas/ledger.js';
import type { Card } from '../schemas/roster.js';
import { featuresOf } from '../versions.js';
import { faultsOf, holdersOf, memberWithKey } from './roster.js';

export interface Checkers {
  /** Those that get a new shard. Each must confirm it anyway, and checks before it does. */
  holders: Card[];
  /** Present members that get none. They are asked only if too few holders are present members. */
  others: Card[];
  /** How many of the others must confirm. */
  othersNeeded: number;
}

/** A checker sees the key, so they are as few as can be, and the coordinator is the first choice. */
export function checkersOf(ledger: Ledger, { roster, coordinator }: Ceremony): Checkers {
  const present = ledger.roster.members;
  const needed = featuresOf(ledger).checksDealings
    ? custodyOf(roster.scheme).checkersNeeded(faultsOf(present.length))
    : 0;
  const staying = holdersOf(roster).filter((card) =>
    memberWithKey(ledger.roster, card.identityKey),
  );
  const holders = [
    ...staying.filter(({ name }) => name === coordinator),
    ...staying.filter(({ name }) => name !== coordinator),
  ].slice(0, needed);
  const othersNeeded = needed - holders.length;
  const isOther = ({ identityKey }: Card): boolean =>
    holders.every((holder) => holder.identityKey !== identityKey);
  return { holders, others: othersNeeded > 0 ? present.filter(isOther) : [], othersNeeded };
}
