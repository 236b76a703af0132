export { checkNext, flawed, followQuorum, NewerRules, replay } from './replay.js';
export { verifyLedger } from './verify-ledger.js';
