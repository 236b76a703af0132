// What the packages `quorate` and `quorate-verifier` export. Whatever is listed is kept for good.

export { type Attestation, type VerifyOptions, verifyAttestation } from './attestation.js';
export { verifyAuditProof } from './client/audit.js';
export type { Device } from './client/devices.js';
export {
  type MonitorOptions,
  type MonitorReport,
  monitorName,
  type OwnVersion,
} from './client/monitor.js';
export { normalizeName } from './client/name-rule.js';
export type { Pins } from './client/pins.js';
export { keyChangeStatement, signChange } from './client/policy.js';
export { checkPromise, type KeyPromise, type PromiseOutcome } from './client/promise.js';
export {
  type KeyOptions,
  type VerifiedAccount,
  type VerifiedKey,
  verifyKey,
} from './client/verify-key.js';
export { type ErrorCode, QuorateError } from './errors.js';
export type { AkdConfiguration, AuditStep } from './log-kinds/akd/index.js';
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
} from './log-kinds/coniks/client/index.js';
