export { lastOpeningOf, listFiles, storeFailed } from './files.js';
export { compactRange, inspectStore, openLevel, whileLocked } from './open.js';
export { salvage } from './salvage.js';
