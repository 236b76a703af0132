export { attestationFrom, prepareEpoch } from './epochs.js';
export { QuorumClient } from './quorum-client.js';
