export { createLocalQuorum } from './local-quorum.js';
export { createNodeFolder, joinQuorum, repairNodeFolder, resumeVoting } from './node-folder.js';
