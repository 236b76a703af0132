// No roster change may leave the lasting entries only with members that go. One that started from a
// snapshot may lack them, so it confirms no removal, and newcomers fetch them first if need be.
import type { Ledger } from '../schemas/ledger.js';
import type { RosterChange } from '../schemas/requests.js';
import type { Roster } from '../schemas/roster.js';
import { featuresOf } from '../versions.js';
import { faultsOf, memberWithKey } from './roster.js';

/** Whether so few present members would confirm the change that all of them could be lying. */
export function needsNewcomersHistory(ledger: Ledger, { remove, absent }: RosterChange): boolean {
  const { members } = ledger.roster;
  const confirming = members.filter(({ name }) => !remove.includes(name) && !absent.includes(name));
  return featuresOf(ledger).takesSnapshots && confirming.length <= faultsOf(members.length);
}

export function removesMembers(present: Roster, next: Roster): boolean {
  return present.members.some(({ identityKey }) => !memberWithKey(next, identityKey));
}
