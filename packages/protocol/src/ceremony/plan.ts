import { digestOf, type Hex, type Verify } from '@quorate/core';
import type { DealingPlan } from '@quorate/core/custody';
import { checkersOf } from '../ledger/checkers.js';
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

/** Those who may be asked for a sealing key: the new roster, and then the checkers without a shard. */
export function enlisteesOf(ledger: Ledger, ceremony: Ceremony): Card[] {
  return [...ceremony.roster.members, ...checkersOf(ledger, ceremony).others];
}

/** In the order of a plan's `checkerKeys`. */
export function checkerCardsOf(ledger: Ledger, ceremony: Ceremony): Card[] {
  const { holders, others } = checkersOf(ledger, ceremony);
  return [...holders, ...others];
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
  const sealingKeys = new Map<Hex, Hex>();
  for (const [index, { identityKey }] of enlisteesOf(ledger, ceremony).entries()) {
    const given = recipients[index];
    if (!given) continue;
    const signed = sealingKeyStatement(quorum, ceremony.height, pass, given.key);
    if (!verify(given.signature, signed, identityKey)) return undefined;
    sealingKeys.set(identityKey, given.key);
  }
  const keyOf = ({ identityKey }: Card): Hex => sealingKeys.get(identityKey) ?? '';
  if (!holdersOf(ceremony.roster).every(keyOf)) return undefined;
  const recipientKeys = members.map((member) =>
    absent.includes(member.name) ? '' : keyOf(member),
  );
  return {
    context: digestOf('ceremony', { quorum, ceremony: ceremony.height, pass, recipientKeys }),
    current: ceremony.makesKey ? undefined : (ledger.roster.key ?? undefined),
    threshold: thresholdOf(members.length),
    dealerKeys: dealingRosterOf(ledger, ceremony).members.map(({ identityKey }) => identityKey),
    recipientKeys,
    checkerKeys: checkerCardsOf(ledger, ceremony).map(keyOf),
    verify,
  };
}
