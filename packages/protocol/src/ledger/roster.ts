import { type Hex, isSigningKey, QuorateError } from '@quorate/core';
import { limits } from '../limits.js';
import type { RosterChange } from '../schemas/requests.js';
import type { Card, Roster } from '../schemas/roster.js';

/** How many of that many members may be down or lying. */
export function faultsOf(members: number): number {
  return Math.floor((members - 1) / 3);
}

/** Any two groups of this size share more than f members, and so an honest one. */
export function thresholdOf(members: number): number {
  return Math.ceil((members + faultsOf(members) + 1) / 2);
}

export function memberNamed(roster: Roster, name: string): Card | undefined {
  return roster.members.find((member) => member.name === name);
}

export function memberWithKey(roster: Roster, identityKey: Hex): Card | undefined {
  return roster.members.find((member) => member.identityKey === identityKey);
}

export function indexOfMember(roster: Roster, name: string): number {
  return roster.members.findIndex((member) => member.name === name);
}

/** The members who are dealt a shard. */
export function holdersOf(roster: Roster): Card[] {
  return roster.members.filter(({ name }) => !roster.absent.includes(name));
}

function invalid(reason: string): QuorateError {
  return new QuorateError('roster-invalid', reason);
}

function checkDistinct(what: string, values: string[]): void {
  const seen = new Set<string>();
  for (const value of values) {
    if (seen.has(value.toLowerCase())) throw invalid(`The ${what} ${value} would appear twice.`);
    seen.add(value.toLowerCase());
  }
}

export function checkSize(members: number): void {
  if (members >= limits.membersMin && members <= limits.membersMax) return;
  throw invalid(
    `A quorum has at least ${limits.membersMin} members and at most ${limits.membersMax}; this one would have ${members}.`,
  );
}

/** @throws QuorateError `roster-invalid`. */
export function checkRoster({ members, admins, absent }: Roster): void {
  checkSize(members.length);
  const names = members.map(({ name }) => name);
  const keys = members.map(({ identityKey }) => identityKey);
  const urls = members.map(({ url }) => url);
  checkDistinct('name', names);
  checkDistinct('key', [...keys, ...admins.keys]);
  checkDistinct('URL', urls);
  checkDistinct('absent member', absent);

  if (admins.needed > admins.keys.length) {
    throw invalid(`${admins.needed} approvals cannot come from ${admins.keys.length} admin keys.`);
  }
  const stranger = absent.find((name) => !names.includes(name));
  if (stranger) throw invalid(`${stranger} cannot be absent: it would not be a member.`);
  if (absent.length > faultsOf(members.length)) {
    throw invalid(
      `At most ${faultsOf(members.length)} of ${members.length} members can be absent, not ${absent.length}.`,
    );
  }
}

/** Keys are checked as they enter the roster, and not again. */
export function checkNewKeys(members: Card[], adminKeys: Hex[]): void {
  for (const { name, identityKey } of members) {
    if (!isSigningKey(identityKey)) {
      throw invalid(`The card of ${name} holds a key that is not usable.`);
    }
  }
  const unusable = adminKeys.find((key) => !isSigningKey(key));
  if (unusable) throw invalid(`The admin key ${unusable} is not a usable Ed25519 key.`);
}

/** The roster that a change leads to, still without its key. */
export function rosterAfter(roster: Roster, change: RosterChange): Roster {
  const named = [...change.remove, ...change.move.map(({ name }) => name)];
  checkDistinct('member to remove or move', named);
  const stranger = named.find((name) => !memberNamed(roster, name));
  if (stranger) throw invalid(`${stranger} is not a member. See "quorate member list".`);
  const newcomer = change.add.find(({ name }) => change.absent.includes(name));
  if (newcomer) throw invalid(`${newcomer.name} is a newcomer, and cannot be absent.`);
  if (!roster.key && !change.newKey) {
    throw new QuorateError('key-missing', 'The quorum has no key yet. Run "quorate setup-key".');
  }

  const staying = roster.members
    .filter(({ name }) => !change.remove.includes(name))
    .map((member) => ({ ...member, ...change.move.find(({ name }) => name === member.name) }));
  const next: Roster = {
    generation: roster.generation + 1,
    members: [...staying, ...change.add],
    admins: change.admins ?? roster.admins,
    scheme: change.newKey ?? roster.scheme,
    key: null,
    absent: change.absent,
  };
  checkRoster(next);
  const returning = change.add.find(({ identityKey }) => memberWithKey(roster, identityKey));
  if (returning) throw invalid(`The key of ${returning.name} is a member's already.`);
  checkNewKeys(change.add, change.admins?.keys ?? []);
  return next;
}
