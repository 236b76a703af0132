import type { AsJson } from '../arguments.js';
import type { Hex } from '../bytes.js';
import { invariant, QuorateError } from '../errors.js';
import { type Signer, statement, verifyStrictly } from '../signatures.js';
import { type ProvenName, verifyAnswer } from './answer.js';
import { type Binding, isSameAccount, readBinding } from './binding.js';
import { type Pins, readPins } from './pins.js';
import { JsonFields } from './read.js';
import { checkNotBefore, type Root, type RootOptions, readRoot } from './root.js';

/** A directory's signed word that a name will have this version by `dueEpoch`. */
export interface KeyPromise {
  namespace: string;
  name: string;
  version: number;
  binding: Binding;
  /** The latest signed root when it was given. */
  root: Root;
  /** The next epoch; or the one after, if the next was already with the quorum. */
  dueEpoch: number;
  signature: Hex;
}

/** `pruned`: the version exists, but the directory withholds what it holds. */
export type PromiseOutcome = 'pending' | 'kept' | 'broken' | 'pruned';

export function signPromise(directory: Signer, terms: Omit<KeyPromise, 'signature'>): KeyPromise {
  return { ...terms, signature: directory.sign(statement('promise', terms)) };
}

function invalid(reason: string): QuorateError {
  return new QuorateError('promise-invalid', `The promise is refused: ${reason}.`);
}

/** Returns only what the signature covers. */
export function verifyPromise(pins: Pins, json: unknown): KeyPromise {
  const fields = new JsonFields(json, 'The promise', 'promise-invalid');
  const terms = {
    namespace: fields.text('namespace'),
    name: fields.text('name'),
    version: fields.count('version'),
    binding: readBinding(fields.object('binding')),
    root: readRoot(fields.object('root')),
    dueEpoch: fields.count('dueEpoch'),
  };
  if (terms.namespace !== pins.namespace) throw invalid('it is for another namespace');
  if (/\p{Cs}/u.test(terms.name)) throw invalid('its name is not Unicode text');
  if (terms.version === 0) throw invalid('there is no version 0');
  const signature = fields.hex('signature', 64);
  if (!verifyStrictly(signature, statement('promise', terms), pins.directoryKey)) {
    throw invalid("it was altered, or the directory's key did not sign it");
  }
  const delay = terms.dueEpoch - terms.root.epoch;
  if (delay !== 1 && delay !== 2) throw invalid('it is not due within two epochs of its root');
  return { ...terms, signature };
}

/** The promise that came with an answer, if any. It must be for the name's next version. */
export function outstandingPromise(proven: ProvenName): KeyPromise | undefined {
  if (proven.promise === undefined) return undefined;
  const promise = verifyPromise(proven.pins, proven.promise);
  checkNotBefore(proven.attestation, promise.root);
  if (promise.name !== proven.name) throw invalid('it is for another name');
  if (promise.version !== proven.newest + 1) throw invalid('it is not the next version');
  if (promise.dueEpoch <= proven.attestation.epoch) throw invalid('it is overdue');
  return promise;
}

/** The history must be shown from the promised version on. */
export function outcomeOf(promise: KeyPromise, proven: ProvenName): PromiseOutcome {
  checkNotBefore(proven.attestation, promise.root);
  const held = proven.versions.find(({ version }) => version === promise.version);
  invariant(held || promise.version > proven.newest, 'the history reaches back to the promise');
  if (!held) return proven.attestation.epoch < promise.dueEpoch ? 'pending' : 'broken';
  const isProtected =
    promise.binding.policy !== 'strict' || (proven.strictSince ?? Infinity) <= promise.version;
  // A later version is dated by the stale leaf before it; a pruned version 1 by nothing.
  const isDated = !held.pruned || held.version > 1;
  if (!isProtected || (isDated && held.epoch > promise.dueEpoch)) return 'broken';
  // Anyone can make an honest proof look pruned, so that alone must never count as evidence.
  if (held.pruned) return 'pruned';
  return held.binding && isSameAccount(held.binding, promise.binding) ? 'kept' : 'broken';
}

/**
 * Judges a promise by a later answer about its name. If it is `broken`, the promise and the answer
 * are evidence: anyone with the pins gets the same result from them, offline.
 *
 * @throws QuorateError if either does not verify.
 */
export function checkPromise(
  pins: AsJson<Pins>,
  promise: unknown,
  answer: unknown,
  options: RootOptions = {},
): PromiseOutcome {
  const verified = verifyPromise(readPins(pins), promise);
  return outcomeOf(verified, verifyAnswer(pins, verified.name, answer, options, verified.version));
}
