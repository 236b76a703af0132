export { freshVoting } from './context/context.js';
export type { Answer, Check, Event, Notice, Output, Stored, Submission } from './context/io.js';
export { timing } from './context/timing.js';
export * as field from './fields.js';
export { describeIssue, errorOf, jsonBytesOf, type Refusal, refusalOf } from './fields.js';
export { approversOf, checkIsForOperators, type Panel, panelFor } from './ledger/approvals.js';
export {
  type Archive,
  epochIndexKey,
  generationIndexKey,
  indexKeysOf,
  isAnswerTo,
  isFiled,
  namespaceIndexKey,
} from './ledger/archive.js';
export { isFarAhead, timestampFor } from './ledger/dates.js';
export { applyDecision, ledgerAtGenesis } from './ledger/ledger.js';
export { Lineage } from './ledger/lineage.js';
export { appendEpoch, findHistory, findNamespace, namespaceNamed } from './ledger/namespaces.js';
export {
  checkNewKeys,
  checkSize,
  faultsOf,
  memberNamed,
  memberWithKey,
  rosterAfter,
  thresholdOf,
} from './ledger/roster.js';
export { endsRun, mayShareRun, placeIn } from './ledger/runs.js';
export { attestationIn, epochStatementOf } from './ledger/signed.js';
export { checkSnapshot, type Restored, snapshotIn } from './ledger/snapshots.js';
export { fromRows, stateHashOf, toRows } from './ledger/state.js';
export { approve, changeIdOf, entryHashOf, rosterHashOf } from './ledger/statements.js';
export { isPassing, linksOf, stepBack, trailBefore, trailOf } from './ledger/trail.js';
export { checkKnowsRules, objectionToUpgrade, upgradeIn } from './ledger/upgrades.js';
export { limits } from './limits.js';
export { type EpochRequest, type ProofDigest, publishEpoch } from './log-kinds/epoch-request.js';
export {
  type CheckpointRequest,
  type Grant,
  type LogSummary,
  logSchema,
  rulesOf,
  sourceStarts,
  type WitnessAction,
  type WitnessSummary,
  witnessing,
} from './log-kinds/index.js';
export { isFarBehind } from './member/catch-up.js';
export { unknownHeight } from './member/lost-votes.js';
export { Member } from './member/member.js';
export * from './schemas/client.js';
export * from './schemas/ledger.js';
export * from './schemas/messages.js';
export * from './schemas/requests.js';
export * from './schemas/roster.js';
export {
  versionNeededByLock,
  versionNeededByStore,
  versionNeededFor,
} from './schemas/version-1.js';
export { decodeFrame, encodeFrame, encodeFrameIn } from './schemas/wire.js';
export { featuresOf, newestVersion, rulesVersionOf, withRules } from './versions.js';
