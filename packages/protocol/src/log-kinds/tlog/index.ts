// Transparency logs that follow C2SP. Their trees are not epochs, so they are not namespaces.
export { applyChange, grantsIn, isWitnessAction, originOf } from './changes.js';
export {
  applyCheckpoint,
  headWith,
  isRefresh,
  requestFor,
  signedMessageOf,
  withSignature,
} from './checkpoints.js';
export {
  checkCosignatures,
  cosignatureLineFor,
  cosignedNoteOf,
  logSummaryAt,
  originHashIn,
  summaryOf,
} from './cosignatures.js';
export { checkFork, forkIn } from './forks.js';
export {
  checkpointRequestSchema,
  noteSchema,
  witnessActionSchemas,
  witnessSchema,
} from './schemas.js';
export { findLog, fromRows, hashedFormOf, toRows } from './table.js';
