export { checkNext, flawed, followQuorum, replay } from './replay.js';
export { verifyLedger } from './verify-ledger.js';
