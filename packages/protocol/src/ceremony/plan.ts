import { digestOf, type Verify } from '@quorate/core';
import type { DealingPlan } from '@quorate/core/custody';
import { holdersOf, thresholdOf } from '../roster.js';
import type { Ceremony, Ledger } from '../schemas/ledger.js';
import type { Card, Roster } from '../schemas/roster.js';

/** A new key comes from its future holders; an old one from its present holders. */
export function dealingRosterOf(ledger: Ledger, ceremony: Ceremony): Roster {
  return ceremony.makesKey ? ceremony.roster : ledger.roster;
}

export function dealersOf(ledger: Ledger, ceremony: Ceremony): Card[] {
  return holdersOf(dealingRosterOf(ledger, ceremony));
}

/** Enough to leave out each cheat in turn, and to draw again when a `key_id` is taken. */
export function passesMaxOf(ledger: Ledger, ceremony: Ceremony): number {
  return dealingRosterOf(ledger, ceremony).members.length + 8;
}

/** Every member derives the plan from its own ledger; the coordinator has no say in it. */
export function planOf(
  ledger: Ledger,
  ceremony: Ceremony,
  pass: number,
  verify: Verify,
): DealingPlan {
  const { members } = ceremony.roster;
  return {
    context: digestOf('ceremony', { quorum: ledger.quorum, ceremony: ceremony.height, pass }),
    current: ceremony.makesKey ? undefined : (ledger.roster.key ?? undefined),
    threshold: thresholdOf(members.length),
    dealerKeys: dealingRosterOf(ledger, ceremony).members.map(({ identityKey }) => identityKey),
    recipientKeys: members.map(({ sealingKey }) => sealingKey),
    verify,
  };
}
