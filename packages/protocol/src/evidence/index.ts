export { checkEvidence, type EvidenceSummary, type Finding, signerOf, unproven } from './check.js';
export { type Evidence, type EvidenceOf, evidenceSchema } from './schema.js';
export { VoteWatcher } from './vote-watcher.js';
