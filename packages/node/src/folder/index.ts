export { backUp, restore } from './backup.js';
export { readConfig } from './config.js';
export { pathsIn } from './layout.js';
export { createLocalQuorum } from './local-quorum.js';
export { createNodeFolder, joinQuorum, repairNodeFolder, resumeVoting } from './node-folder.js';
export { withNodeReader } from './node-reader.js';
