// The options of the library. An app may give one object to several calls, so a call accepts every
// option of its family, even one that it does not use.
import { anyJson, nullish, object, optional, type Rule, text, wholeNumber } from './arguments.js';

const number: Rule = {
  expected: 'a number',
  accepts: (value) => typeof value === 'number' && !Number.isNaN(value),
};

/** Of `verifyKey`, `checkPromise` and `monitorName`. */
export const nameOptions: Record<string, Rule> = {
  seen: nullish(object),
  maxAgeMs: optional(number),
  now: nullish({ expected: 'a number of milliseconds', accepts: Number.isFinite }),
  info: anyJson,
  quorum: anyJson,
  acceptPromise: nullish({
    expected: 'true or false',
    accepts: (value) => typeof value === 'boolean',
  }),
  checkedThrough: nullish(wholeNumber),
  knownHistory: nullish(object),
};

/** Of the comparisons of a `ConiksClient`. */
export const comparisonOptions: Record<string, Rule> = {
  lagEpochsMax: nullish(number),
  publicKey: optional(text),
  namespace: optional(text),
  info: anyJson,
};

export const attestationOptions: Record<string, Rule> = { info: anyJson };
