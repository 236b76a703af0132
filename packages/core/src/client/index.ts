export {
  type Answer,
  type AnswerPage,
  checkReaches,
  historyBytesMax,
  needsStrictSince,
  type ProvenName,
  type Shown,
  type SignedRoot,
  verifyAnswer,
} from './answer.js';
export {
  type Account,
  accountIn,
  type Binding,
  decodeBinding,
  encodeBinding,
  encodeName,
  hasSameKey,
  isFirstForm,
  isPlain,
  isSameAccount,
  noKey,
  type Policy,
  readBinding,
  strictSinceName,
} from './binding.js';
export { type Device, devicesMax, devicesNotIn, hasExpired } from './devices.js';
export { type Finding, type OwnVersion, reportOn } from './monitor.js';
export { checkNewName, mapName, normalizeName, quoteName } from './name-rule.js';
export type { Pins } from './pins.js';
export {
  checkChange,
  checkDevices,
  checkPolicy,
  keyChangeStatement,
  neededSignatures,
  signChange,
} from './policy.js';
export {
  checkPromise,
  type KeyPromise,
  outcomeOf,
  outstandingPromise,
  signPromise,
  verifyPromise,
} from './promise.js';
export { JsonFields } from './read.js';
export { reduceAnswer } from './reduce-answer.js';
export type { RootOptions } from './root.js';
export { keyIn, type Standing, standingOf, type VerifiedAccount, verifyKey } from './verify-key.js';
