// Which member leads a source's epochs. Members that lead at once would outbid each other.
import { featuresOf, type Ledger, type Namespace, type Report } from '@quorate/protocol';

/** Long enough that handing over costs little, and short enough that a slow member does. */
export const turnEntries = 256;

export interface Turn {
  number: number;
  /** How many more entries it lasts. */
  entriesLeft: number;
}

/**
 * With runs, one member leads all logs for a stretch of the ledger, so that their epochs share
 * ballots. Without, the turn moves on with each epoch, as released members expect.
 */
export function turnFor(ledger: Pick<Ledger, 'height' | 'rules'>, { latest }: Namespace): Turn {
  if (!featuresOf(ledger).decidesRuns) return { number: latest.epoch + 1, entriesLeft: 1 };
  return {
    number: Math.floor(ledger.height / turnEntries),
    entriesLeft: turnEntries - (ledger.height % turnEntries),
  };
}

/** How many reachable members come before this one. */
export function placeInTurn(turn: Turn, members: Report['members'], ownIndex: number): number {
  const first = turn.number % members.length;
  const distance = (index: number): number => (index - first + members.length) % members.length;
  return members.filter(({ reachable }, index) => reachable && distance(index) < distance(ownIndex))
    .length;
}
