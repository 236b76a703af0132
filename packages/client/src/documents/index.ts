export { type Past, stillFetching } from './ledger-documents.js';
export { auditOf } from './plexi-api.js';
export {
  checkIsComplete,
  contentTypeOf,
  lastingCacheControl,
  type PublicState,
  pathOf,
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
