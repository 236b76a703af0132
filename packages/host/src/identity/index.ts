export {
  type AddressOverride,
  overridesInUse,
  readOverrides,
  writeOverrides,
} from './addresses-file.js';
export { readCard, writeCard } from './card-file.js';
export { decrypt, type Encrypted, encrypt, encryptedSchema, sha256Of } from './crypto.js';
export { verifyNatively } from './ed25519.js';
export { folderKindOf, wrongFolder } from './folder-kind.js';
export {
  changePassphrase,
  createIdentity,
  type Identity,
  readIdentity,
  readPublicKey,
} from './identity.js';
export {
  createKeyFolder,
  filling,
  type KeyFolder,
  keyFolderPaths,
  makeEmptyFolder,
  readFolderQuorum,
  readKeyFolder,
  readQuorumFileIfValid,
  refreshQuorumFile,
  requireIdentity,
} from './key-folder.js';
export {
  parseQuorumJson,
  quorumJsonOf,
  readQuorumFile,
  summaryOf,
  writeQuorumFile,
} from './quorum-file.js';
export { remembering } from './remembering.js';
