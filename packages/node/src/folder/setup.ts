export { createLocalQuorum } from './local-quorum.js';
export { createNodeFolder, joinQuorum, repairNodeFolder } from './node-folder.js';
