export { isJump } from './batch.js';
export { checkTrailsMeet, walkBetween } from './jump.js';
export { flawed, followQuorum, NewerRules } from './reading.js';
export { checkNext, replay } from './replay.js';
export { checkLink, checkSnapshotJson, readSnapshot, walkBack } from './snapshot.js';
export { verifyLedger } from './verify-ledger.js';
