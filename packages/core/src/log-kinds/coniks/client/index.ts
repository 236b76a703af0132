// A CONIKS client. Read client.ts first, then verify-response.ts and compare.ts.
export { ConiksClient } from './client.js';
export type { ConiksAgreement, ConiksCompareOptions, ConiksQuorum } from './compare.js';
export { ConiksContradiction } from './contradiction.js';
export type { ConiksRequest } from './response.js';
export type { ConiksClientState } from './state.js';
export type { ConiksAnswer, ConiksBinding } from './verify-response.js';
