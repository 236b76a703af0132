export { placeOf } from './database/place.js';
export {
  createDirectoryFolder,
  type DirectoryFolder,
  directoryPathsIn,
  openDirectoryFolder,
  readCredential,
  withRegistry,
} from './folder/folder.js';
export { type PinsFile, pinsFormat } from './folder/formats.js';
export { type RowOptions, readRows } from './import/read-rows.js';
export { parseTime } from './import/values.js';
export { answerAbout } from './registry/answers.js';
export { readSigned } from './registry/records.js';
export type { Registry } from './registry/registry.js';
export { RemoteDirectory } from './remote.js';
export { Certificate } from './service/certificate.js';
export { addCommandFor } from './service/namespace-fit.js';
export { publishNext } from './service/publisher.js';
export type { Entry } from './tree/batch.js';
export { Directory } from './tree/directory.js';
export { backUp, restore } from './upkeep/backup.js';
export { exportAccounts } from './upkeep/export.js';
export { moveStore } from './upkeep/move.js';
export { withUpkeep } from './upkeep/reach.js';
export type { Upkeep } from './upkeep/upkeep.js';
