// A run is what one ballot decides: a single entry, or several epochs and checkpoints. It is voted
// on, locked and stored whole, so to the ballots it is one value at the height of its first entry.
import { QuorateError } from '@quorate/core';
import { once } from '@quorate/core/once';
import { jsonBytesOf } from '../fields.js';
import { limits } from '../limits.js';
import type { Ballot, Decision, Entry, Ledger, Run } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';
import { featuresOf } from '../versions.js';

/** Above any real attempt, and above the length of any run. */
const placeBase = 1000;

/** How many entries of its run come before an entry, and how many after it. */
export interface Place {
  before: number;
  after: number;
}

export function entriesOf({ entry, following = [] }: Run): Entry[] {
  return [entry, ...following];
}

export function lastEntryOf({ entry, following }: Run): Entry {
  return following?.at(-1) ?? entry;
}

export function lengthOf({ following = [] }: Run): number {
  return following.length + 1;
}

/** A single entry keeps the form that it has in version 1. */
export function runOf(entry: Entry, following: Entry[] = []): Run {
  return following.length > 0 ? { entry, following } : { entry };
}

export function runLengthMax(ledger: Ledger): number {
  if (!featuresOf(ledger).decidesRuns) return 1;
  const affordable = Math.floor(limits.runCommitsMax / ledger.roster.members.length);
  return Math.min(limits.runEntriesMax, affordable);
}

/**
 * The ballot that the commits to one entry of a run name. Its attempt also holds the entry's place,
 * since released clients refuse a new field. So a decision shows where its run ends, and commits
 * from runs that began at different heights cannot be pooled.
 */
export function ballotAt(ballot: Ballot, index: number, length: number): Ballot {
  const after = length - 1 - index;
  return { ...ballot, attempt: (index * placeBase + after) * placeBase + ballot.attempt };
}

export function placeIn({ attempt }: Ballot): Place {
  const place = Math.floor(attempt / placeBase);
  return { before: Math.floor(place / placeBase), after: place % placeBase };
}

/** A member's ledger may end only with such a decision. */
export function endsRun({ ballot }: Decision): boolean {
  return placeIn(ballot).after === 0;
}

/** The number of the run that is to be decided next. It is the height, while all stand alone. */
export function nextRunNumber({ height, joined = 0 }: Ledger): number {
  return height + 1 - joined;
}

export function mayShareRun({ type }: Request): boolean {
  return type === 'epoch' || type === 'checkpoint';
}

/** What counts against the room in a run. An epoch is always short. */
export const runBytesOf: (request: Request) => number = once((request) =>
  request.type === 'checkpoint' ? jsonBytesOf(request) : 0,
);

/** Since its entries have one proposer and one date, what holds for the first holds for all. */
export function checkRunShape(ledger: Ledger, run: Run): void {
  const { entry: first, following } = run;
  if (!following) return;
  const lengthMax = runLengthMax(ledger);
  if (lengthOf(run) > lengthMax) {
    throw new QuorateError('entry-invalid', `A ballot here takes at most ${lengthMax} entries.`);
  }
  const bytes = entriesOf(run).reduce((sum, { request }) => sum + runBytesOf(request), 0);
  if (bytes > limits.runCheckpointBytesMax) {
    throw new QuorateError('entry-invalid', 'The checkpoints of this run are too long together.');
  }
  const fits = ({ request, proposer, timestamp }: Entry): boolean =>
    mayShareRun(request) && proposer === first.proposer && timestamp === first.timestamp;
  if (entriesOf(run).every(fits)) return;
  throw new QuorateError(
    'entry-invalid',
    'A run holds only epochs and checkpoints, of one proposer and one date.',
  );
}
