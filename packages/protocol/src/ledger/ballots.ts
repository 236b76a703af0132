import type { Ballot } from '../schemas/ledger.js';
import type { Roster } from '../schemas/roster.js';
import { indexOfMember } from './roster.js';

/**
 * A leader's place in a round, 0 being first. It rotates with height and round, so that every
 * member regularly has a round in which nobody can outbid it.
 */
export function turnOf(roster: Roster, height: number, round: number, leader: string): number {
  const size = roster.members.length;
  const first = ((height % size) + (round % size)) % size;
  return (indexOfMember(roster, leader) - first + size) % size;
}

/** Positive if `left` is the higher ballot: by round, then by turn, then by attempt. */
export function compareBallots(
  roster: Roster,
  height: number,
  left: Ballot,
  right: Ballot,
): number {
  if (left.round !== right.round) return left.round - right.round;
  if (left.leader === right.leader) return left.attempt - right.attempt;
  const turn = ({ round, leader }: Ballot): number => turnOf(roster, height, round, leader);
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
