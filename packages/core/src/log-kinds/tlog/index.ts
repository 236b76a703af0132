// What a witness needs of the transparency logs that follow C2SP's specifications.
export { parseAddCheckpoint, proofHashesMax, type Submitted } from './add-checkpoint.js';
export { checkConsistency, emptyTree, nodeHashOf } from './consistency.js';
export {
  type Cosigner,
  cosignatureLineOf,
  cosignedMessageOf,
  cosignerVkeyOf,
  isCosignerName,
} from './cosignature.js';
export {
  checkIsUsable,
  checkKeyFits,
  type LogKey,
  parseLogKey,
  verifiedNoteOf,
} from './log-key.js';
export { type ListedLog, parseLogList } from './log-list.js';
export {
  type Checkpoint,
  originHashOf,
  parseCheckpoint,
  parseSize,
  type TreeHead,
} from './note.js';
