export { backUp, restore } from './backup.js';
export { readConfig } from './config.js';
export { type Joined, joinFolder } from './joining.js';
export { pathsIn } from './layout.js';
export { createLocalQuorum } from './local-quorum.js';
export {
  awaitsQuorum,
  createNodeFolder,
  joinQuorum,
  notANodeFolder,
  repairNodeFolder,
  requireParts,
  resumeVoting,
} from './node-folder.js';
export { liveReader, withNodeReader } from './node-reader.js';
export { readOwnCard, reissueCard } from './own-card.js';
