// The safeguards of the witness, and of snapshots.
import { type Safeguard, vitest, type Watchman } from './safeguard.js';

const protocol = 'packages/protocol/src';
const checkpoints = `${protocol}/log-kinds/tlog/checkpoints.ts`;
const snapshots = `${protocol}/ledger/snapshots.ts`;

const seeds = (expected: RegExp): Watchman => ({ type: 'seeds', expected });
const ambushes = (expected: RegExp): Watchman => ({ type: 'ambushes', expected });
const unsoundVote = /^Rule 3 .*accepted checkpoint .*invalid or unauthorised/;

export const forWitness: Safeguard[] = [
  {
    name: 'witness: no consistency check',
    file: checkpoints,
    intact: 'checkConsistency(old, checkpoint, request.proof);',
    broken: '',
    watchman: seeds(/^Rule 1 .*two histories/),
  },
  {
    name: 'witness: no check of the old size',
    file: checkpoints,
    intact: 'BigInt(request.oldSize) !== old.size',
    broken: 'false',
    watchman: ambushes(unsoundVote),
  },
  {
    name: "witness: no check of the log's signature",
    file: 'packages/core/src/log-kinds/tlog/log-key.ts',
    intact: 'if (isValid(key, line, checkpoint, verify)) continue;',
    broken: 'continue;',
    watchman: seeds(unsoundVote),
  },
  {
    name: 'witness: a retired log keeps its keys',
    file: `${protocol}/log-kinds/tlog/changes.ts`,
    intact: '{ origin, keys })',
    broken: 'log)',
    watchman: seeds(/^Rule 3 .*a key that is not trusted/),
  },
  {
    name: 'witness: refreshes not rationed',
    file: `${protocol}/log-kinds/tlog/refreshes.ts`,
    intact: 'ageMs < waitMs || ',
    broken: '',
    watchman: seeds(/^Rule 8 .*refreshed too soon/),
  },
  {
    name: 'witness: no ration for all logs together',
    file: `${protocol}/log-kinds/tlog/refreshes.ts`,
    intact: ' || isSpent',
    broken: '',
    watchman: vitest('packages/protocol/test/checkpoints.test.ts'),
  },
  {
    name: 'snapshot: state hash unchecked',
    file: `${protocol}/ledger/ledger.ts`,
    intact: ' && request.stateHash === stateHashOf(ledger)',
    broken: '',
    watchman: ambushes(/^Rule 2 .*snapshot .*of a false state/),
  },
  {
    name: 'snapshot: taken when none is due',
    file: `${protocol}/member/checks.ts`,
    intact: "request.type === 'snapshot' && !context.isSnapshotDue",
    broken: 'false',
    watchman: seeds(/^Rule 8 .*snapshot .*not due/),
  },
  {
    name: "snapshot: hash leaves out the logs' trees",
    file: `${protocol}/log-kinds/tlog/table.ts`,
    intact: 'witness.heads.map(hashOfPage)',
    broken: '[]',
    watchman: ambushes(/^Rule 1 .*holds another state/),
  },
  {
    name: 'snapshot: cosignatures unchecked',
    file: snapshots,
    intact: 'witnessing.checkCosignatures(state, verify);',
    broken: '',
    watchman: ambushes(/^Rule 10 .*false cosignature/),
  },
  {
    name: "snapshot: endorsements taken on the peer's word",
    file: snapshots,
    intact: '{ ...claimed.state, keys }',
    broken: 'claimed.state',
    watchman: ambushes(/^Rule 10 .*false endorsement/),
  },
  {
    name: 'snapshot: a link of the trail unchecked',
    file: `${protocol}/ledger/trail.ts`,
    intact: ' && hash === trail.hash',
    broken: '',
    watchman: vitest('packages/protocol/test/snapshots.test.ts'),
  },
  {
    name: 'snapshot: a change refused while its entry is being fetched',
    file: `${protocol}/member/reasons.ts`,
    intact: '!environment.archive.isFetching',
    broken: 'true',
    watchman: ambushes(/^Rule 5 .*ended as namespace-exists/),
  },
];
