import { digestOf, type Hex, type Verify } from '@quorate/core';
import type { DealingPlan } from '@quorate/core/custody';
import { holdersOf, thresholdOf } from '../ledger/roster.js';
import { sealingKeyStatement } from '../ledger/statements.js';
import type { Ceremony, Ledger } from '../schemas/ledger.js';
import type { SealingKey } from '../schemas/messages.js';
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

/**
 * Every member derives the plan from its own ledger and the holders' signed keys. Those keys last
 * for one pass, so that a transcript is of no use to one who later steals a node's folder.
 * Undefined if a key is missing or forged: the coordinator could otherwise put in its own.
 */
export function planOf(
  ledger: Ledger,
  ceremony: Ceremony,
  { pass, recipients }: { pass: number; recipients: (SealingKey | null)[] },
  verify: Verify,
): DealingPlan | undefined {
  const { quorum } = ledger;
  const { members, absent } = ceremony.roster;
  const recipientKeys: Hex[] = [];
  for (const [index, { name, identityKey }] of members.entries()) {
    const given = recipients[index];
    if (absent.includes(name)) {
      recipientKeys.push('');
      continue;
    }
    if (!given) return undefined;
    const signed = sealingKeyStatement(quorum, ceremony.height, pass, given.key);
    if (!verify(given.signature, signed, identityKey)) return undefined;
    recipientKeys.push(given.key);
  }
  return {
    context: digestOf('ceremony', { quorum, ceremony: ceremony.height, pass, recipientKeys }),
    current: ceremony.makesKey ? undefined : (ledger.roster.key ?? undefined),
    threshold: thresholdOf(members.length),
    dealerKeys: dealingRosterOf(ledger, ceremony).members.map(({ identityKey }) => identityKey),
    recipientKeys,
    verify,
  };
}
