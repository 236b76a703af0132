export { Mirror } from './mirror.js';
export { folderTarget, type MirrorTarget, s3Target } from './targets.js';
