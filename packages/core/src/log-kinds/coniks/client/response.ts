// The directory's responses to requests of types 0 to 3, and the form that each must have.
import {
  bytes,
  checkOptions,
  nullish,
  optional,
  type Rule,
  text,
  wholeNumber,
} from '../../../arguments.js';
import { QuorateError } from '../../../errors.js';
import { malformed, readList } from '../json.js';
import { readResponse, statuses } from '../messages.js';
import { type History, latestOf } from './history.js';
import { readPath } from './path.js';
import { invalidPromise, readPromise, type TemporaryBinding } from './promise.js';
import type { EpochPath } from './verify-path.js';

const types = ['registration', 'lookup', 'past-lookup', 'monitoring'] as const;

/** What was asked. A response says neither what it answers nor for whom. */
export interface ConiksRequest {
  type: (typeof types)[number];
  name: string;
  /** The key that the name should have. Without it, any is accepted and returned. */
  key?: Uint8Array;
  /** The epoch of a past lookup, or the first one monitored. */
  epoch?: number;
  /** The last epoch monitored. */
  endEpoch?: number;
}

const requestRules: Record<keyof ConiksRequest, Rule> = {
  type: text,
  name: text,
  key: { ...nullish(bytes), guess: 'expectKey' },
  epoch: optional(wholeNumber),
  endEpoch: optional(wholeNumber),
};

export interface DirectoryProof {
  status: number;
  strs: History;
  /** Never empty. */
  paths: EpochPath[];
  promise: TemporaryBinding | undefined;
}

export function isAboutNow({ type }: ConiksRequest): boolean {
  return type === 'registration' || type === 'lookup';
}

/** @throws QuorateError `usage`. */
export function checkRequest(request: ConiksRequest): void {
  checkOptions(request, 'The request', requestRules);
  const { type, name, epoch, endEpoch } = request;
  const refuse = (message: string): never => {
    throw new QuorateError('usage', message);
  };
  if (!types.includes(type)) refuse(`The type of a request is one of ${types.join(', ')}.`);
  // Half a surrogate pair is encoded as U+FFFD, so two names would share one index.
  if (!name || /\p{Surrogate}/u.test(name)) refuse('The name must be Unicode text, and not empty.');
  if (epoch !== undefined && isAboutNow(request)) refuse(`A ${type} is not for a given epoch.`);
  if (endEpoch !== undefined && type !== 'monitoring') refuse('Only monitoring has an end epoch.');
}

/** @throws QuorateError `message-malformed`, or `proof-unavailable` if it reports a failure. */
export function readProof(text: string, request: ConiksRequest): DirectoryProof {
  const { status, strs, body } = readResponse(text);
  const where = `The ${request.type} response of epoch ${strs[0].epoch}`;
  if (isAboutNow(request) && strs.length > 1) {
    throw malformed(where, `must have one STR, not ${strs.length}`);
  }
  if (!isAboutNow(request) && body.TB != null) throw malformed(where, 'must hold no promise');
  const proven = request.type === 'monitoring' ? strs : [strs[0]];
  const paths = readList(body.AP, `AP of the response of epoch ${strs[0].epoch}`);
  if (paths.length !== proven.length) {
    throw malformed(where, `has ${paths.length} paths instead of ${proven.length}`);
  }
  return {
    status,
    strs,
    paths: proven.map((str, at) => ({ str, path: readPath(paths[at], str.epoch) })),
    promise: body.TB == null ? undefined : readPromise(body.TB, strs[0]),
  };
}

/** A true answer about other epochs is no answer. `latestEpoch` is the newest known to exist. */
export function checkEpochs(strs: History, request: ConiksRequest, latestEpoch: number): void {
  const { epoch, endEpoch } = request;
  const [first, last] = [strs[0].epoch, latestOf(strs).epoch];
  if (epoch !== undefined && first !== epoch) {
    throw malformed('The response', `starts at epoch ${first}, but ${epoch} was asked for`);
  }
  // A directory ends at its latest epoch when asked for more.
  if (endEpoch !== undefined && (last > endEpoch || last < Math.min(endEpoch, latestEpoch))) {
    throw malformed('The response', `ends at epoch ${last}, but ${endEpoch} was asked for`);
  }
}

function fittingStatuses(
  type: ConiksRequest['type'],
  hasKey: boolean,
  isPromised: boolean,
): number[] {
  const { success, nameTaken, nameNotFound } = statuses;
  if (type === 'monitoring') return [success];
  if (type === 'registration') return hasKey ? [nameTaken] : [success, nameTaken];
  return hasKey || isPromised ? [success] : [nameNotFound];
}

/** The status is not signed, so it must agree with what is. */
export function checkStatus(proof: DirectoryProof, request: ConiksRequest, hasKey: boolean): void {
  const { status, strs, promise } = proof;
  const where = `The ${request.type} response of epoch ${strs[0].epoch}`;
  if (hasKey && promise) throw malformed(where, 'promises a name that is already in the tree');
  const needsPromise = isAboutNow(request) && !hasKey && status !== statuses.nameNotFound;
  if (!fittingStatuses(request.type, hasKey, needsPromise || !!promise).includes(status)) {
    throw malformed(where, `has the status ${status}, which does not fit its proof`);
  }
  if (needsPromise && !promise) throw invalidPromise(strs[0].epoch, 'is missing');
}
