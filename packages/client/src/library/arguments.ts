import { type Hex, parseHex, type Step, toHex } from '@quorate/core';
import {
  bytes,
  checkArgument,
  checkFields,
  checkOptions,
  optional,
  type Rule,
  text,
  wholeNumber,
} from '@quorate/core/arguments';
import { field, timeoutMsMax } from '@quorate/protocol';
import type { ConnectOptions, EpochStep } from './types.js';

const path: Rule = {
  expected: 'a path',
  accepts: (value) => typeof value === 'string' && /^[^\0]+$/.test(value),
};
const root: Rule = {
  expected: '32 bytes or their hex',
  accepts: (value) => text.accepts(value) || bytes.accepts(value),
};
const proof: Rule = {
  expected: 'a Uint8Array or the path of a file',
  accepts: (value) => path.accepts(value) || bytes.accepts(value),
};
const namespaceName: Rule = {
  expected: 'a name of up to 128 letters, digits, ".", "_" or "-"',
  accepts: (value) => field.namespaceName.safeParse(value).success,
};

const connectRules: Record<keyof ConnectOptions, Rule> = {
  dir: path,
  passphrase: optional(text),
  timeoutMs: optional({
    expected: `a number above 0 and at most ${timeoutMsMax}`,
    accepts: (value) => typeof value === 'number' && value > 0 && value <= timeoutMsMax,
  }),
};

export function checkConnectOptions(options: ConnectOptions): void {
  checkOptions(options, 'The options', connectRules);
}

export function checkPublication(namespace: string, blob: Uint8Array | string): void {
  checkArgument(namespace, 'The namespace', namespaceName);
  checkArgument(blob, 'The blob', proof);
}

export function readStep(step: EpochStep): Step {
  checkFields(step, 'The step', { epoch: wholeNumber, previous: root, current: root });
  const hexOf = (name: 'previous' | 'current'): Hex => {
    const value = step[name];
    return parseHex(typeof value === 'string' ? value : toHex(value), 32, `The ${name} root`);
  };
  return { epoch: step.epoch, previous: hexOf('previous'), current: hexOf('current') };
}
