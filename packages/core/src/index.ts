export {
  type Attestation,
  attestationOf,
  type EpochStatement,
  encodeEpochStatement,
  keyIdOf,
  readSignedStatement,
  verifyAttestation,
} from './attestation.js';
export { fromHex, type Hex, parseHex, type Random, toHex } from './bytes.js';
export { endorsementStatement } from './endorsement.js';
export { type ErrorCode, errorCodes, invariant, isOwnFailure, QuorateError } from './errors.js';
export {
  type ExamQuestion,
  type Log,
  logKindOf,
  makeExamQuestions,
  type Records,
  type Step,
  stepOf,
} from './log-kinds.js';
export {
  digestOf,
  hasSmallOrderR,
  isSigningKey,
  type Signer,
  statement,
  type Verify,
  verifyStrictly,
} from './signatures.js';
