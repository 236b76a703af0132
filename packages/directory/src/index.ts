export { Directory } from './directory.js';
export { answerAbout } from './service/answers.js';
export { type PinsFile, pinsFormat } from './service/documents.js';
export {
  createDirectoryFolder,
  type DirectoryFolder,
  directoryPathsIn,
  openDirectoryFolder,
  readCredential,
} from './service/folder.js';
export { publishNext } from './service/publisher.js';
export { Registry } from './service/registry.js';
export { RemoteDirectory } from './service/remote.js';
export type { Entry } from './store/batch.js';
