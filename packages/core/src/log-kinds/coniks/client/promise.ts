// Temporary bindings (TBs): the directory's promise that the next epoch will hold a key.
import { concatBytes, equalBytes, type Hex, toBase64, toHex } from '../../../bytes.js';
import { QuorateError } from '../../../errors.js';
import { verifyStrictly } from '../../../signatures.js';
import { formatJson, readBytes, readObject } from '../json.js';
import { type Str, strToJson } from '../str.js';
import { ConiksContradiction } from './contradiction.js';
import type { Entry } from './verify-path.js';

export interface TemporaryBinding {
  /** A TB names no epoch. Its signature covers this STR's, and that dates it. */
  str: Str;
  index: Uint8Array;
  key: Uint8Array;
  signature: Uint8Array;
}

/** @throws QuorateError `message-malformed`. */
export function readPromise(value: unknown, str: Str): TemporaryBinding {
  const where = `the promise of epoch ${str.epoch}`;
  const { Index, Value, Signature } = readObject(value, `TB, ${where},`);
  return {
    str,
    index: readBytes(Index, `Index of ${where}`, 32),
    key: readBytes(Value, `Value of ${where}`),
    signature: readBytes(Signature, `Signature of ${where}`, 64),
  };
}

export function promiseToJson({ index, key, signature }: TemporaryBinding): object {
  return { Index: toBase64(index), Value: toBase64(key), Signature: toBase64(signature) };
}

/** @throws QuorateError `signature-invalid`. */
export function checkPromiseSignature(promise: TemporaryBinding, signingKey: Hex): void {
  const { str, index, key, signature } = promise;
  if (verifyStrictly(toHex(signature), concatBytes(str.signature, index, key), signingKey)) return;
  throw new QuorateError(
    'signature-invalid',
    `The promise of epoch ${str.epoch} is not signed by the directory's key, ${signingKey}.`,
  );
}

export function invalidPromise(epoch: number, reason: string): QuorateError {
  return new QuorateError('promise-invalid', `The promise of epoch ${epoch} ${reason}.`);
}

/**
 * Whether the entry shows the promise kept; false if it is from before that was due. Absence breaks
 * it too, even with a fresh promise: else a directory could put a registration off for ever.
 *
 * @throws ConiksContradiction `promise-broken`, with `response`, in which the entry was proven.
 */
export function isKeptBy(promise: TemporaryBinding, entry: Entry, response: string): boolean {
  const { epoch, index, key } = entry;
  if (epoch <= promise.str.epoch) return false;
  if (key && equalBytes(key, promise.key) && equalBytes(index, promise.index)) return true;
  const found = key ? `holds ${toBase64(key)} at index ${toHex(index)}` : 'lacks the name';
  throw new ConiksContradiction(
    'promise-broken',
    `The tree of epoch ${epoch} ${found}, although the key ${toBase64(promise.key)} was promised in epoch ${promise.str.epoch}.`,
    epoch,
    [formatJson({ STR: strToJson(promise.str), TB: promiseToJson(promise) }), response],
  );
}
