// Checks one response against what the client remembers, and works out what to remember next.
import { equalBytes, type Hex, toBase64 } from '../../../bytes.js';
import { QuorateError } from '../../../errors.js';
import { type History, joined, latestOf } from './history.js';
import {
  checkPromiseSignature,
  invalidPromise,
  isKeptBy,
  type TemporaryBinding,
} from './promise.js';
import {
  type ConiksRequest,
  checkEpochs,
  checkRequest,
  checkStatus,
  isAboutNow,
  readProof,
} from './response.js';
import type { State } from './state.js';
import { type Entry, verifyPaths } from './verify-path.js';

export type ConiksBinding =
  | { epoch: number; status: 'included' | 'promised'; key: Uint8Array }
  | { epoch: number; status: 'absent' };

export interface ConiksAnswer {
  /** One for each epoch monitored, oldest first; otherwise just one. */
  bindings: ConiksBinding[];
  /** What has become of the directory's promise for this name. */
  promise: 'none' | 'open' | 'kept';
}

/** An old answer verifies for ever, and may hold a key that has since been replaced. */
function checkCurrent(strs: History, { history, signingKey }: State): void {
  const [{ epoch }, latestEpoch] = [strs[0], latestOf(history).epoch];
  if (epoch >= latestEpoch) return;
  // A fork is the graver finding, and comes with evidence.
  if (epoch >= history[0].epoch) joined(history, strs, signingKey);
  throw new QuorateError(
    'root-rollback',
    `The response is of epoch ${epoch}, but the client has already seen epoch ${latestEpoch}.`,
  );
}

function checkOffer(
  offered: TemporaryBinding,
  open: TemporaryBinding | undefined,
  entries: Entry[],
  signingKey: Hex,
): void {
  const { epoch } = offered.str;
  checkPromiseSignature(offered, signingKey);
  if (!entries.every(({ index }) => equalBytes(index, offered.index))) {
    throw invalidPromise(epoch, 'is for another name');
  }
  if (open && !equalBytes(open.key, offered.key)) {
    throw invalidPromise(epoch, `contradicts an open one, for the key ${toBase64(open.key)}`);
  }
}

function bindingOf({ epoch, key }: Entry, offered: TemporaryBinding | undefined): ConiksBinding {
  if (key) return { epoch, status: 'included', key };
  // A copy, since the client keeps the original.
  if (offered) return { epoch, status: 'promised', key: offered.key.slice() };
  return { epoch, status: 'absent' };
}

/** A name is absent until it is registered, but CONIKS never removes one. */
function checkKey(bindings: ConiksBinding[], expected: Uint8Array): void {
  const firstBound = bindings.findIndex(({ status }) => status !== 'absent');
  for (const binding of firstBound < 0 ? [] : bindings.slice(firstBound)) {
    if (binding.status !== 'absent' && equalBytes(binding.key, expected)) continue;
    const found = binding.status === 'absent' ? 'no key' : `the key ${toBase64(binding.key)}`;
    throw new QuorateError(
      'key-unexpected',
      `In epoch ${binding.epoch} the name has ${found}, where ${toBase64(expected)} was expected.`,
    );
  }
}

export function verifyResponse(
  state: State,
  request: ConiksRequest,
  text: string,
): { state: State; answer: ConiksAnswer } {
  checkRequest(request);
  const { signingKey } = state;
  const proof = readProof(text, request);
  if (isAboutNow(request)) checkCurrent(proof.strs, state);
  const history = joined(state.history, proof.strs, signingKey);
  checkEpochs(proof.strs, request, latestOf(history).epoch);
  const entries = verifyPaths(proof.paths, request.name);

  // Before the status and the expected key, so that neither can hide a broken promise.
  const open = state.promises.get(request.name);
  const keeping = open ? entries.filter((entry) => isKeptBy(open, entry, text)) : [];
  const hasKey = entries.some(({ key }) => key !== undefined);
  checkStatus(proof, request, hasKey);
  if (proof.promise) checkOffer(proof.promise, open, entries, signingKey);
  const bindings = entries.map((entry) => bindingOf(entry, proof.promise));
  if (request.key) checkKey(bindings, request.key);
  if (request.key && open && keeping.length === 0) {
    checkKey([{ epoch: open.str.epoch, status: 'promised', key: open.key }], request.key);
  }

  const promises = new Map(state.promises);
  if (proof.promise) promises.set(request.name, proof.promise);
  if (keeping.length > 0) promises.delete(request.name);
  const standing = promises.has(request.name) ? 'open' : 'none';
  return {
    state: { signingKey, history, promises },
    answer: { bindings, promise: keeping.length > 0 ? 'kept' : standing },
  };
}
