// The safeguards of runs, and of waits that follow the round trip.
import type { Safeguard, Watchman } from './safeguard.js';

const protocol = 'packages/protocol/src';
const voter = `${protocol}/member/voter.ts`;
const runs = `${protocol}/ledger/runs.ts`;

const ambushes = (expected: RegExp): Watchman => ({ type: 'ambushes', expected });
const fork: Watchman = {
  type: 'duels',
  expected: /^Rule 1 .*(can be signed|two roots are signed)/,
};

export const forRuns: Safeguard[] = [
  {
    name: 'half a run stored',
    file: `${protocol}/member/catch-up.ts`,
    intact: 'if (!endsRun(decision)) continue;',
    broken: '',
    watchman: fork,
  },
  {
    name: 'commit hides where its run began',
    file: runs,
    intact: '(index * placeBase + after)',
    broken: 'after',
    watchman: fork,
  },
  {
    name: "lock covers a run's first entry only",
    file: voter,
    intact: 'hashOf(lock) !== subject.entryHash',
    broken: 'entryHashOf(lock.entry) !== entryHashOf(proposal.entry)',
    watchman: fork,
  },
  {
    name: 'one pair of nonces for a whole run',
    file: voter,
    intact:
      'entriesOf(proposal).map(() => context.custody.makeNonces(holding, environment.random))',
    broken:
      'Array(lengthOf(proposal)).fill(context.custody.makeNonces(holding, environment.random))',
    watchman: ambushes(/^Rule 7 .*same nonces/),
  },
  {
    name: "only a run's first proof checked",
    file: voter,
    intact: '[] : entriesOf(proposal)',
    broken: '[] : [proposal.entry]',
    watchman: ambushes(/^Rule 3 .*invalid or unauthorised/),
  },
  {
    name: "only a run's first date checked",
    file: runs,
    intact: ' && timestamp === first.timestamp',
    broken: '',
    watchman: ambushes(/^Rule 2 .*flaw in its second entry/),
  },
  {
    name: 'change inside a run',
    file: runs,
    intact: 'mayShareRun(request) && ',
    broken: '',
    watchman: ambushes(/^Rule 3 .*inside a run/),
  },
  {
    name: "lock's entries not chained",
    file: `${protocol}/ledger/certificates.ts`,
    intact: '!isChained(lock) || ',
    broken: '',
    watchman: ambushes(/^Rule [58] .*false (lock|start)/),
  },
  {
    name: 'turns rotate with the height',
    file: runs,
    intact: 'height + 1 - joined',
    broken: 'height + 1',
    watchman: { type: 'duels', expected: /^Rule 5 .*ended as no-quorum/ },
  },
  {
    name: 'lost votes counted in entries, not runs',
    file: `${protocol}/member/lost-votes.ts`,
    intact: ', ...counted',
    broken: '',
    watchman: ambushes(/^Rule 1 .*two entries in/),
  },
  {
    name: 'stuck log kept in every run',
    file: `${protocol}/member/leader.ts`,
    intact: 'isCautious: round > 0',
    broken: 'isCautious: false',
    watchman: ambushes(/^Rule 5 .*beside a stuck log/),
  },
  {
    name: 'check counted after it was withdrawn',
    file: `${protocol}/member/pending.ts`,
    intact: 'this.preparedBy.delete(member);',
    broken: '',
    watchman: ambushes(/^Rule 5 .*beside a lost check/),
  },
  {
    name: 'epoch in a locked run refused for certain',
    file: `${protocol}/member/pending.ts`,
    intact: 'this.#isInOpenBallot ? inDoubt(objection)',
    broken: 'false ? objection',
    watchman: ambushes(/^Rule 5 .*a locked epoch ended as epoch-gap/),
  },
  {
    name: 'locked epoch refused for want of its proof',
    file: `${protocol}/member/pending.ts`,
    intact: 'wasProposed || this.#isInOpenBallot',
    broken: 'wasProposed',
    watchman: ambushes(/^Rule 5 .*without its proof ended as proof-unavailable/),
  },
  {
    name: 'round trips not measured',
    file: `${protocol}/member/peers.ts`,
    intact: 'this.#roundTrips.ofThreshold()',
    broken: '0',
    watchman: ambushes(/^Rule 5 .*at a round trip of/),
  },
  {
    name: 'round trip set by the slowest member',
    file: `${protocol}/member/round-trips.ts`,
    intact: '[context.threshold - 1]',
    broken: '.at(-1)',
    watchman: ambushes(/^Rule 5 .*seems far away/),
  },
];
