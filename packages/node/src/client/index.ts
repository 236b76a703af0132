export type { ProofData } from '../transport/streams.js';
export { attestationFrom, type EpochSubmission, prepareEpoch } from './epochs.js';
export { type ClientOptions, QuorumClient } from './quorum-client.js';
