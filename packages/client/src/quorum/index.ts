export { Backlog, type BacklogEpoch } from './backlog.js';
export { attestationFrom, prepareEpoch } from './epochs.js';
export { isSameProof } from './proof-digest.js';
export { QuorumClient } from './quorum-client.js';
export { saveLineage } from './save-lineage.js';
