// What a client remembers, and the plain data that it is saved as.
import { fromHex, type Hex, parseHex, toHex } from '../../../bytes.js';
import { QuorateError } from '../../../errors.js';
import { isSigningKey } from '../../../signatures.js';
import { checkFollows, checkRange } from '../chain.js';
import { malformed, readCount, readList, readObject } from '../json.js';
import { readStrs } from '../messages.js';
import { checkStrSignature, recordOf, type Str, strInRecord } from '../str.js';
import { type History, latestOf, newestOf } from './history.js';
import {
  checkPromiseSignature,
  promiseToJson,
  readPromise,
  type TemporaryBinding,
} from './promise.js';

const format = 'quorate-coniks-client';
const version = 1;

/** Never changed in place, so a check that fails halfway leaves no trace. */
export interface State {
  readonly signingKey: Hex;
  readonly history: History;
  /** Those not yet seen kept, by name. */
  readonly promises: ReadonlyMap<string, TemporaryBinding>;
}

export interface ConiksClientState {
  format: typeof format;
  version: typeof version;
  signingKey: Hex;
  /** Each is its signed bytes and then its signature. */
  strs: Hex[];
  promises: { name: string; str: Hex; tb: object }[];
}

function readSigningKey(text: string): Hex {
  const signingKey = parseHex(text, 32, 'The signing key');
  if (isSigningKey(signingKey)) return signingKey;
  throw new QuorateError('usage', `The signing key ${signingKey} is not a sound Ed25519 key.`);
}

export function initialState(signingKeyHex: string, trusted: string): State {
  const signingKey = readSigningKey(signingKeyHex);
  const strs = readStrs(trusted);
  checkRange(strs, signingKey);
  return { signingKey, history: newestOf(strs), promises: new Map() };
}

export function stateToJson({ signingKey, history, promises }: State): ConiksClientState {
  return {
    format,
    version,
    signingKey,
    strs: history.map(recordOf),
    promises: Array.from(promises, ([name, promise]) => ({
      name,
      str: recordOf(promise.str),
      tb: promiseToJson(promise),
    })),
  };
}

function readHex(value: unknown, where: string): Uint8Array {
  if (typeof value === 'string' && /^([\da-f]{2})+$/i.test(value)) return fromHex(value);
  throw malformed(where, 'must be hexadecimal');
}

function readRecord(value: unknown, where: string): Str {
  return strInRecord(toHex(readHex(value, where)));
}

/** The state is the client's own, so this looks for damage and spares all but one signature. */
function readHistory(value: unknown, signingKey: Hex): History {
  const strs = readList(value, 'strs').map((record, at) => readRecord(record, `strs[${at}]`));
  if (strs.length === 0) throw malformed('strs', 'must not be empty');
  for (const [at, str] of strs.entries()) {
    const earlier = strs[at - 1];
    if (earlier) checkFollows(earlier, str);
  }
  const history = newestOf(strs);
  checkStrSignature(latestOf(history), signingKey);
  return history;
}

function readOpenPromise(value: unknown, signingKey: Hex): [string, TemporaryBinding] {
  const { name, str, tb } = readObject(value, 'Each promise');
  if (typeof name !== 'string') throw malformed('The name of a promise', 'must be a string');
  const promise = readPromise(tb, readRecord(str, 'The STR of a promise'));
  checkPromiseSignature(promise, signingKey);
  return [name, promise];
}

/** @throws QuorateError `version-unsupported`, or the code of whatever is damaged. */
export function readState(json: unknown): State {
  const fields = readObject(json, 'The state');
  if (fields.format !== format) throw malformed('The state', `must have "format": "${format}"`);
  if (readCount(fields.version, 'version') !== version) {
    throw new QuorateError(
      'version-unsupported',
      `The state has format version ${fields.version}, and this Quorate reads version ${version}. Upgrade Quorate.`,
    );
  }
  const signingKey = readSigningKey(toHex(readHex(fields.signingKey, 'signingKey')));
  const promises = readList(fields.promises, 'promises');
  return {
    signingKey,
    history: readHistory(fields.strs, signingKey),
    promises: new Map(promises.map((promise) => readOpenPromise(promise, signingKey))),
  };
}
