export { auditOf } from './plexi-api.js';
export {
  checkIsComplete,
  contentTypeOf,
  lastingCacheControl,
  type PublicState,
  publicDocument,
} from './public-documents.js';
export {
  contentOf,
  folderReader,
  memberReader,
  type Reader,
  readJson,
  requireOpen,
  stateReader,
  urlReader,
} from './readers.js';
