// The requests and responses of coniks-go that carry STRs.
import { type Hex, toHex } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import {
  malformed,
  parseJson,
  readCount,
  readHashArray,
  readList,
  readObject,
  readUint64,
} from './json.js';
import { readStr, type Str } from './str.js';

export const requestTypes = {
  register: 0,
  lookup: 1,
  pastLookup: 2,
  monitor: 3,
  audit: 4,
  history: 5,
} as const;

export const statuses = {
  success: 100,
  nameTaken: 101,
  nameNotFound: 102,
  directoryUnknown: 103,
  directoryFailure: 104,
  auditLogFailure: 105,
  malformed: 106,
} as const;

/** The statuses that come without a body. */
const failures = new Map<number, string>([
  [statuses.directoryUnknown, 'the auditor does not know the directory'],
  [statuses.directoryFailure, 'the directory failed, or no longer holds that epoch'],
  [statuses.auditLogFailure, 'the auditor failed'],
  [statuses.malformed, 'the request was malformed, or for epochs that are not there'],
]);

/** A response that reports a failure. */
export class FailedResponse extends QuorateError {
  readonly status: number;

  constructor(status: number) {
    super('proof-unavailable', `The response is error ${status}: ${failures.get(status)}.`);
    this.status = status;
  }
}

export interface Response {
  status: number;
  /** Never empty. Their signatures and links are not checked yet. */
  strs: [Str, ...Str[]];
  /** All of `DirectoryResponse`. */
  body: Record<string, unknown>;
}

function responseIn(fields: Record<string, unknown>): Response {
  const status = readCount(fields.Error, 'The member Error');
  if (failures.has(status)) throw new FailedResponse(status);
  if (status < statuses.success || status > statuses.nameNotFound) {
    throw malformed(`The status ${status}`, 'is not one of CONIKS');
  }
  const body = readObject(fields.DirectoryResponse, 'DirectoryResponse');
  const [first, ...rest] = readList(body.STR, 'STR').map((str, at) => readStr(str, `STR[${at}]`));
  if (!first) throw malformed('The response', 'holds no STR');
  return { status, strs: [first, ...rest], body };
}

/** @throws QuorateError `message-malformed`, or a FailedResponse. */
export function readResponse(text: string): Response {
  return responseIn(readObject(parseJson(text, 'The response'), 'The response'));
}

/** The STRs of any response, or a single one as coniks-go saves its first. */
export function readStrs(text: string): [Str, ...Str[]] {
  const fields = readObject(parseJson(text, 'The text'), 'The text');
  return 'Error' in fields ? responseIn(fields).strs : [readStr(fields, 'STR')];
}

export interface AuditingRequest {
  identity: Hex;
  startEpoch: bigint;
  endEpoch: bigint;
}

/** @throws QuorateError `message-malformed`. */
export function readAuditingRequest(text: string): AuditingRequest {
  const { Type, Request } = readObject(parseJson(text, 'The request'), 'The request');
  if (Type !== requestTypes.audit) throw malformed('Type', `must be ${requestTypes.audit}`);
  const { DirInitSTRHash, StartEpoch = 0, EndEpoch = 0 } = readObject(Request, 'Request');
  return {
    identity: toHex(readHashArray(DirInitSTRHash, 'DirInitSTRHash')),
    startEpoch: readUint64(StartEpoch, 'StartEpoch'),
    endEpoch: readUint64(EndEpoch, 'EndEpoch'),
  };
}
