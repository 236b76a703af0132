// Ways to get a rival signed in place of a run's second entry. Each works if one safeguard is missing.
import { type Decision, type Entry, type Run, thresholdOf } from '@quorate/protocol';
import { runOf } from '../../../packages/protocol/src/ledger/runs.js';
import type { Siege } from './siege.js';

const spreadMs = 60;

/** The two runs share their first entry, and no more. Returns whether the plot got under way. */
export type RunFork = (siege: Siege, first: Run, second: Run) => Promise<boolean>;

function secondEntryOf({ entry, following }: Run): Entry {
  return following?.[0] ?? entry;
}

async function spread(siege: Siege, decisions: Decision[]): Promise<Siege> {
  siege.reveal(decisions, siege.targets);
  await siege.cabal.world.scheduler.sleep(spreadMs);
  return siege.after(decisions);
}

/** Members that store the first decision move on to the next height, where they hold no lock. */
const revealHalf: RunFork = async (siege, first, second) => {
  const decisions = await siege.push(first);
  if (!decisions) return false;
  const next = await spread(siege, decisions.slice(0, 1));
  await next.push(secondEntryOf(second));
  return true;
};

/** Some commit to a run, and others to its end as a run of its own, in a ballot of the same name. */
const poolCommits: RunFork = async (siege, first, second) => {
  const { targets, ledger } = siege;
  const spare = ledger.roster.members.length - thresholdOf(ledger.roster.members.length);
  const inRun = await siege.gatherVotes(first, siege.nextBallot());
  if (!inRun) return false;
  await siege.gatherCommits(inRun, targets.slice(0, spare));
  const prefix = await siege.push(first.entry);
  if (!prefix) return false;

  const next = await spread(siege, prefix);
  const end = await next.gatherVotes(
    runOf(secondEntryOf(first), first.following?.slice(1)),
    next.nextBallot(),
  );
  if (!end) return false;
  await next.gatherCommits(end, targets.slice(spare, 2 * spare));
  return (await next.push(secondEntryOf(second))) !== undefined;
};

export const runForks = { revealHalf, poolCommits };
export type RunForkName = keyof typeof runForks;
