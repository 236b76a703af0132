export {
  type Answer,
  historyBytesMax,
  needsStrictSince,
  type ProvenName,
  type Shown,
  type SignedRoot,
  verifyAnswer,
} from './answer.js';
export {
  type Binding,
  decodeBinding,
  encodeBinding,
  encodeName,
  isSameBinding,
  type Policy,
  strictSinceName,
} from './binding.js';
export { type Finding, reportOn } from './monitor.js';
export type { Pins } from './pins.js';
export { checkChange, checkPolicy, type KeyChange, keyChangeStatement } from './policy.js';
export { checkPromise, type KeyPromise, outcomeOf, signPromise, verifyPromise } from './promise.js';
export { reduceAnswer } from './reduce-answer.js';
export type { RootOptions } from './root.js';
export { keyIn, type VerifiedKey, verifyKey } from './verify-key.js';
