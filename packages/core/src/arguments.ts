// What an app passes to the library. Types guard neither JavaScript nor an object made elsewhere.
import { isBytes } from '@noble/hashes/utils.js';
import { QuorateError } from './errors.js';
import { isMisspelling } from './misspelling.js';

/** `T` as TypeScript types an imported JSON file, in which every literal text is a `string`. */
export type AsJson<T> = T extends string ? string : { [Key in keyof T]: AsJson<T[Key]> };

export interface Rule {
  /** Completes the words "must be". */
  expected: string;
  accepts(value: unknown): boolean;
  /** Another name that people may guess for this option. */
  guess?: string;
}

export const text: Rule = { expected: 'a string', accepts: (value) => typeof value === 'string' };
export const bytes: Rule = { expected: 'a Uint8Array', accepts: isBytes };
export const object: Rule = {
  expected: 'an object',
  accepts: (value) => ['Object', 'Module'].includes(classOf(value)),
};
export const wholeNumber: Rule = {
  expected: 'a whole number from 0 to 2^53 - 1',
  accepts: (value) => Number.isSafeInteger(value) && (value as number) >= 0,
};
/** For a document, which its own reader checks. */
export const anyJson: Rule = { expected: 'JSON', accepts: () => true };

export function optional({ expected, accepts }: Rule): Rule {
  return { expected, accepts: (value) => value === undefined || accepts(value) };
}

/** Also takes null, which is how storage and JSON say that there is no value yet. */
export function nullish({ expected, accepts }: Rule): Rule {
  return { expected, accepts: (value) => value == null || accepts(value) };
}

function classOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** Never shows a string, which could be a secret. */
function describe(value: unknown): string {
  const isShown = value == null || typeof value === 'number' || typeof value === 'boolean';
  return isShown ? String(value) : `a value of type ${classOf(value)}`;
}

/** @throws QuorateError `usage`. */
export function checkArgument(value: unknown, subject: string, rule: Rule): void {
  if (rule.accepts(value)) return;
  throw new QuorateError('usage', `${subject} must be ${rule.expected}, not ${describe(value)}.`);
}

/** Lets the object have other fields too. */
export function checkFields(value: unknown, subject: string, rules: Record<string, Rule>): void {
  checkArgument(value, subject, object);
  for (const [name, rule] of Object.entries(rules)) {
    checkArgument((value as Record<string, unknown>)[name], `${subject}: "${name}"`, rule);
  }
}

/**
 * Refuses a misspelt name too, which would silently switch its check off. Other names are let be,
 * since apps pass objects that hold more than options.
 */
export function checkOptions(value: unknown, subject: string, rules: Record<string, Rule>): void {
  checkArgument(value, subject, object);
  const options = value as Record<string, unknown>;
  const missing = Object.keys(rules).filter((name) => options[name] === undefined);
  for (const given of Object.keys(options).filter((name) => !Object.hasOwn(rules, name))) {
    const meant = missing.find((name) =>
      [name, rules[name]?.guess ?? name].some((spelling) => isMisspelling(given, spelling)),
    );
    if (!meant) continue;
    const message = `${subject}: ${JSON.stringify(given)} is unknown. Did you mean "${meant}"?`;
    throw new QuorateError('usage', message);
  }
  checkFields(value, subject, rules);
}
