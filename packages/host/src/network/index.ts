export { hostOf, portOf } from './addresses.js';
export { connectTo, secure } from './connect.js';
export { Deadline } from './deadline.js';
export {
  breakIn,
  discard,
  type HttpAnswer,
  type HttpRequest,
  request,
  textOf,
  withDeadline,
} from './http-client.js';
export { proxyFor } from './proxy-settings.js';
export { backoffMs, failureMsMax, failureOf, Throttled, withRetries } from './retries.js';
