export { inspectStore, openLevel } from './open.js';
