// What an app passes to the library. Types guard neither JavaScript nor an object made elsewhere.
import { isBytes } from '@noble/hashes/utils.js';
import { QuorateError } from './errors.js';

/** `T` as TypeScript types an imported JSON file, in which every literal text is a `string`. */
export type AsJson<T> = T extends string ? string : { [Key in keyof T]: AsJson<T[Key]> };

export interface Rule {
  /** Completes the words "must be". */
  expected: string;
  accepts(value: unknown): boolean;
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

/** Refuses an unknown name too, since a misspelt option would silently switch its check off. */
export function checkOptions(value: unknown, subject: string, rules: Record<string, Rule>): void {
  checkArgument(value, subject, object);
  const known = Object.keys(rules);
  const unknown = Object.keys(value as object).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const message = `${subject}: ${JSON.stringify(unknown)} is unknown. The names are ${known.join(', ')}.`;
    throw new QuorateError('usage', message);
  }
  checkFields(value, subject, rules);
}
