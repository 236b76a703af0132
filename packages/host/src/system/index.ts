export { connectionsWithin } from './descriptors.js';
export { cannotListen, cannotRead, codeOf, reasonOf } from './errors.js';
export { hostLimits, inputCostBytes } from './limits.js';
export { logLevels } from './log-levels.js';
