// Found from what they must achieve, so that a wrong formula in the protocol is not copied here.
import type { Roster } from '@quorate/protocol';

export function faultsBorneBy({ members }: { members: unknown[] }): number {
  let faults = 0;
  while (3 * (faults + 1) < members.length) faults++;
  return faults;
}

/** The smallest size at which any two groups share an honest member. */
export function quorumSizeOf(roster: Roster): number {
  let size = 1;
  while (2 * size - roster.members.length <= faultsBorneBy(roster)) size++;
  return size;
}
