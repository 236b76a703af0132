export { copyEvidence, listEvidence, verifyEvidence } from '../evidence/collect.js';
export { evidenceFormat } from '../evidence/evidence-file.js';
export { backUp, restore } from '../folder/backup.js';
export { Mirror } from './mirror.js';
export { folderTarget, type MirrorTarget, s3Target } from './mirror-targets.js';
export { withNodeReader } from './node-reader.js';
export { folderReader, memberReader, type Reader, urlReader } from './readers.js';
export { followQuorum } from './replay.js';
export { verifyLedger } from './verify-ledger.js';
