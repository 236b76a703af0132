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
  fetchMs: 2000,
} as const;

/** Grows with the roster, whose work is quadratic, and with the round, to outlast a slow network. */
export function roundMs(roster: Roster, round: number): number {
  return (1000 + 5 * roster.members.length ** 2) * Math.min(round + 1, 16);
}

/** How long to wait for a straggler before doing without it. */
export function patienceMs(roster: Roster, round: number): number {
  return roundMs(roster, round) / 3;
}

/** How long each step of a ceremony waits for the members it needs. */
export function ceremonyStepMs(roster: Roster): number {
  return 8000 + 50 * roster.members.length ** 2;
}
