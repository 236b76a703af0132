export {
  type Archive,
  epochIndexKey,
  generationIndexKey,
  indexKeysOf,
  isAnswerTo,
  isFiled,
  namespaceIndexKey,
} from './ledger/archive.js';
export { approversOf } from './ledger/authority.js';
export { applyDecision, ledgerAtGenesis } from './ledger/ledger.js';
export { namespaceNamed } from './ledger/namespaces.js';
export { attestationIn, epochStatementOf, recordIn } from './ledger/signed.js';
export { limits } from './limits.js';
export { Lineage } from './lineage.js';
export { freshVoting } from './member/context.js';
export type {
  Answer,
  Check,
  Event,
  Instant,
  Notice,
  Output,
  Stored,
  Submission,
} from './member/io.js';
export { unknownHeight } from './member/lost-votes.js';
export { Member } from './member/member.js';
export { timing } from './member/timing.js';
export {
  checkNewKeys,
  checkSize,
  faultsOf,
  memberNamed,
  memberWithKey,
  rosterAfter,
  thresholdOf,
} from './roster.js';
export * from './schemas/client.js';
export * from './schemas/ledger.js';
export * from './schemas/messages.js';
export * as field from './schemas/primitives.js';
export {
  describeIssue,
  errorOf,
  type Refusal,
  refusalOf,
} from './schemas/primitives.js';
export * from './schemas/requests.js';
export * from './schemas/roster.js';
export { decodeFrame, encodeFrame, protocolVersion } from './schemas/wire.js';
export {
  approve,
  changeIdOf,
  entryHashOf,
  type ProofDigest,
  publishEpoch,
  quorumIdOf,
  requestIdOf,
  rosterHashOf,
} from './statements.js';
