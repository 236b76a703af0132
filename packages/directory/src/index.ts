export { type AtEpoch, type CreateOptions, Directory, type OpenOptions } from './directory.js';
export type { Entry } from './store/batch.js';
