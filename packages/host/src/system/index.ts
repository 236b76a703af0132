export { connectionsWithin } from './descriptors.js';
export { cannotRead, codeOf, listenAt, reasonOf } from './errors.js';
export { hostLimits, inputCostBytes } from './limits.js';
export { logLevels } from './log-levels.js';
