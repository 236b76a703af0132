export { answerAbout } from './service/answers.js';
export {
  createDirectoryFolder,
  type DirectoryFolder,
  directoryPathsIn,
  openDirectoryFolder,
  readCredential,
} from './service/folder.js';
export { type PinsFile, pinsFormat } from './service/formats.js';
export { addCommandFor } from './service/namespace-fit.js';
export { publishNext } from './service/publisher.js';
export { RemoteDirectory } from './service/remote.js';
export type { Entry } from './store/batch.js';
export { Directory } from './store/directory.js';
