export { AppendOnlySet } from './append-only-set.js';
export { decodeAuditProof, encodeAuditProof } from './audit-codec.js';
export { blobPath, parseBlobPath } from './blob-path.js';
export { makeAkdExam, randomLeaves } from './exam.js';
export { forgeSubtreeReplacement } from './forge.js';
export { type AkdConfiguration, defaultDomainLabel, emptyRootHash, leafValue } from './hashing.js';
export type { Leaf } from './insert.js';
export type {
  AppendOnlyProof,
  AuditBlob,
  AuditStep,
  MembershipProof,
  NonMembershipProof,
  SiblingProof,
  SingleAppendOnlyProof,
  TreeElement,
} from './proofs.js';
export { type HelpWanted, help } from './tuned/helpers.js';
export {
  type BlobSource,
  sourceOf,
  verifyAuditProof,
  verifyAuditProofFrom,
} from './tuned/verify.js';
export { verifyAppendOnly, verifyAuditProofPlainly } from './verify-audit.js';
export { verifyMembership, verifyNonMembership } from './verify-membership.js';
