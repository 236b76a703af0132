export { verifyNatively } from '../keys.js';
export { readCard } from './card-file.js';
export { readConfig } from './config.js';
export { type Format, readDocument, writeDocument } from './documents.js';
export { exists, replaceFile } from './files.js';
export { changePassphrase, type Identity, readIdentity, readPublicKey } from './identity.js';
export { createKeyFolder, readKeyFolder, refreshQuorumFile } from './key-folder.js';
export { pathsIn } from './layout.js';
export { readQuorumFile, writeQuorumFile } from './quorum-file.js';
