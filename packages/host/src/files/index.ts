export { chunksOf, type ProofData } from './chunks.js';
export { withLockFile } from './lock-file.js';
export { describeDocument } from './other-document.js';
export { withProofFile } from './proof-file.js';
export { openRegularFile } from './regular-file.js';
export {
  decodeText,
  encodingOf,
  parseJson,
  readLines,
  readText,
  readTextFile,
  splitLines,
} from './text.js';
export {
  exists,
  replaceFile,
  secretMode,
  shredAfter,
  shredLeftovers,
  syncFolder,
} from './writing.js';
