export { type NodeOptions, runNode } from './run-node.js';
