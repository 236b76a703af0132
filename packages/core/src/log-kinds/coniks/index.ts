// What an auditor needs of CONIKS. The client is in ./client.
export { checkRange } from './chain.js';
export { formatJson } from './json.js';
export { type ConiksLog, signedStepIn, stepOfStr } from './log-kind.js';
export {
  FailedResponse,
  readAuditingRequest,
  readResponse,
  readStrs,
  requestTypes,
  statuses,
} from './messages.js';
export { linkHashOf, recordOf, type Str, strInRecord, strToJson } from './str.js';
