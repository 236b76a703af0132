// The library that the `quorate` package exports. Whatever is listed here is kept for good.
export { type AkdConfiguration, type AuditStep, verifyAuditProof } from './akd/index.js';
export { type Attestation, type VerifyOptions, verifyAttestation } from './attestation.js';
export {
  checkPromise,
  type KeyOptions,
  type KeyPromise,
  keyChangeStatement,
  type MonitorOptions,
  type MonitorReport,
  monitorName,
  type OwnVersion,
  type Pins,
  type PromiseOutcome,
  type VerifiedKey,
  verifyKey,
} from './client/index.js';
export {
  type ConiksAgreement,
  type ConiksAnswer,
  type ConiksBinding,
  ConiksClient,
  type ConiksClientState,
  type ConiksCompareOptions,
  ConiksContradiction,
  type ConiksQuorum,
  type ConiksRequest,
} from './coniks/client/index.js';
export { type ErrorCode, QuorateError } from './errors.js';
