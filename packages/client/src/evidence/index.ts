export { copyEvidence, listEvidence, verifyEvidence } from './copy.js';
export { checkInvalidProof, convicts, evidenceFormat } from './evidence-file.js';
