// What `quorate/client` exports. Whatever is listed here is kept for good.

export { connect } from './library/connect.js';
export type { ConnectOptions, EpochStep, Quorum, QuorumStatus } from './library/types.js';
