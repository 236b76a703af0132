import { fromHex, toHex } from '../../bytes.js';
import type { LogKind } from '../log-kind.js';
import { type AkdLog, emptyRootHash } from './hashing.js';
import { verifyAuditProofFrom } from './tuned/verify.js';

export { AppendOnlySet } from './append-only-set.js';
export { encodeAuditProof } from './audit-codec.js';
export { blobPath, parseBlobPath, stepOf } from './blob-path.js';
export { makeAkdExam, randomLeaves } from './exam.js';
export { forgeSubtreeReplacement } from './forge.js';
export type { AkdConfiguration, AkdLog } from './hashing.js';
export type { Leaf } from './insert.js';
export type { AuditBlob, AuditStep } from './proofs.js';
export { help } from './tuned/helpers.js';
export { verifyAuditProof, verifyAuditProofFrom } from './tuned/verify.js';

export function akdKind({ configuration }: AkdLog): LogKind {
  const label = 'domainLabel' in configuration ? ` "${configuration.domainLabel}"` : '';
  return {
    description: `akd ${configuration.name}${label}`,
    details: [],
    firstRoot: () => ({ epoch: 0, digest: toHex(emptyRootHash(configuration)) }),
    verifyStep({ epoch, previous, current }, proof) {
      const step = { epoch, previous: fromHex(previous), current: fromHex(current) };
      verifyAuditProofFrom(configuration, step, proof);
    },
  };
}
