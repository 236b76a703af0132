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
  /** A longer round trip counts as this one, so that no wait grows without bound. */
  roundTripMsMax: 4000,
} as const;

/** What the waits below depend on. */
export interface Pace {
  roster: Roster;
  /** How long a threshold takes to answer, as measured. */
  roundTripMs: number;
}

/** What a ballot's entries after the first add to each of its phases. */
export function runWorkMs({ roster }: Pace, entries: number): number {
  return (12 + roster.members.length) * (entries - 1);
}

/**
 * How long to wait for a straggler before doing without it. It grows with the roster, whose work
 * is quadratic, and with `Rounds.strain`, to outlast what no measurement foresaw.
 */
export function patienceMs(pace: Pace, strain: number, entries = 1): number {
  const workMs = 330 + 2 * pace.roster.members.length ** 2 + runWorkMs(pace, entries);
  return workMs * Math.min(1 + strain / 2, 8) + 1.5 * pace.roundTripMs;
}

/** The first is short, in case its leader is dead. Later ones let f signers stall one by one. */
export function roundMs(pace: Pace, strain: number, entries = 1): number {
  const stalls = strain === 0 ? 0 : faultsOf(pace.roster.members.length);
  return (3 + stalls) * patienceMs(pace, strain, entries);
}

/** How long a height that was voted on is left to its leaders, before its voters step in. */
export function openHeightMs(pace: Pace): number {
  return 5000 + 3 * roundMs(pace, 0);
}

/** How long each step of a ceremony waits for the members it needs. */
export function ceremonyStepMs({ roster, roundTripMs }: Pace): number {
  return 8000 + 50 * roster.members.length ** 2 + 2 * roundTripMs;
}
