import { faultsOf } from '../ledger/roster.js';
import type { Roster } from '../schemas/roster.js';

export const timing = {
  /** How often the host should send a tick. */
  tickMs: 50,
  heartbeatMs: 1000,
  /** Messages may be lost, so whoever waits for a reply asks again. */
  resendMs: 500,
  /** A member that was not heard for this long counts as unreachable. */
  silenceMs: 5000,
  /** How long an impatient request waits while too few members are reachable. */
  noQuorumMs: 4000,
  /** How long a report waits for a threshold to confirm it. */
  reportMs: 2000,
  /** How long a peer has to itself when it is asked for entries, and how long it has in all. */
  fetchAloneMs: 500,
  fetchMs: 2000,
} as const;

/**
 * How long to wait for a straggler before doing without it. It grows with the roster, whose work
 * is quadratic, and with `Rounds.strain`, to outlast a slow network.
 */
export function patienceMs(roster: Roster, strain: number): number {
  return (330 + 2 * roster.members.length ** 2) * Math.min(1 + strain / 2, 8);
}

/** The first is short, in case its leader is dead. Later ones let f signers stall one by one. */
export function roundMs(roster: Roster, strain: number): number {
  const stalls = strain === 0 ? 0 : faultsOf(roster.members.length);
  return (3 + stalls) * patienceMs(roster, strain);
}

/** How long a height that was voted on is left to its leaders, before its voters step in. */
export function openHeightMs(roster: Roster): number {
  return 5000 + 3 * roundMs(roster, 0);
}

/** How long each step of a ceremony waits for the members it needs. */
export function ceremonyStepMs(roster: Roster): number {
  return 8000 + 50 * roster.members.length ** 2;
}
