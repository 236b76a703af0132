import type { Ballot, Ledger } from '../schemas/ledger.js';
import type { Card, Roster } from '../schemas/roster.js';
import { indexOfMember } from './roster.js';
import { nextRunNumber } from './runs.js';

/**
 * A leader's place in a round, 0 being first. It rotates with each run and each round, so that
 * every member regularly has a round in which nobody can outbid it. If it rotated with the height,
 * a leader could pick lengths that skip another's turn.
 */
export function turnOf(ledger: Ledger, round: number, leader: string): number {
  const { roster } = ledger;
  const size = roster.members.length;
  const first = ((nextRunNumber(ledger) % size) + (round % size)) % size;
  return (indexOfMember(roster, leader) - first + size) % size;
}

export function firstInTurn(ledger: Ledger, round: number): Card | undefined {
  return ledger.roster.members.find(({ name }) => turnOf(ledger, round, name) === 0);
}

/** Positive if `left` is the higher ballot: by round, then by turn, then by attempt. */
export function compareBallots(ledger: Ledger, left: Ballot, right: Ballot): number {
  if (left.round !== right.round) return left.round - right.round;
  if (left.leader === right.leader) return left.attempt - right.attempt;
  const turn = ({ round, leader }: Ballot): number => turnOf(ledger, round, leader);
  return turn(right) - turn(left);
}

export function isSameBallot(left: Ballot, right: Ballot): boolean {
  return (
    left.round === right.round && left.leader === right.leader && left.attempt === right.attempt
  );
}

/** Enough to learn each member's lock and to leave out each faulty signer in turn. */
export function attemptsPerRound(roster: Roster): number {
  return 2 * roster.members.length;
}
