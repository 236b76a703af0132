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
export {
  attempt,
  type ErrorCode,
  errorCodes,
  invariant,
  isOwnFailure,
  QuorateError,
  unlessRefused,
} from './errors.js';
export { type Log, logKindOf, makeExamQuestions } from './log-kinds/index.js';
export type { ExamQuestion, ProofSource, Step } from './log-kinds/log-kind.js';
export {
  digestOf,
  hasSmallOrderR,
  isSigningKey,
  type Signer,
  statement,
  type Verify,
  verifyStrictly,
} from './signatures.js';
