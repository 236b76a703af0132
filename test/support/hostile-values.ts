import { field, messageSchema } from '@quorate/protocol';
import type { Dice } from '../simulation/world/dice.js';

const numbers = [0, 1, 2, 255, 2 ** 31, 2 ** 32, 8.64e15, 8.64e15 + 1, Number.MAX_SAFE_INTEGER];
const texts = [
  '',
  'constructor',
  '__proto__',
  'node-1',
  'a'.repeat(63),
  '\u202e\u{10ffff}',
  'wss://[::1]:1',
  'file://host/%00',
  'unix:///%zz',
];

function hostileLike(dice: Dice, value: unknown): unknown {
  if (typeof value === 'number') return dice.pick(numbers);
  if (Array.isArray(value)) return dice.pick([[], Array(64).fill(value[0]), value.toReversed()]);
  if (typeof value !== 'string') return dice.pick([null, true, ...texts]);
  // Zeros and ones are points of small order, and all bits set is no point at all.
  const digits = ['0', 'f'].map((digit) => digit.repeat(value.length));
  const isHex = field.shortHex.safeParse(value).success;
  return dice.pick(isHex ? [...digits, '01'.padEnd(value.length, '0'), ''] : texts);
}

function withOneChange(dice: Dice, value: unknown): unknown {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || dice.chance(0.1)) return hostileLike(dice, value);
  const key = dice.pick(keys);
  const copy = Array.isArray(value) ? [...value] : { ...(value as object) };
  return Object.assign(copy, { [key]: withOneChange(dice, Object(value)[key]) });
}

/** It still fits the schema, so that it gets past the decoder to the code that judges it. */
export function hostileVariantOf(dice: Dice, message: object): object {
  let variant = message;
  for (let changes = 0; changes < 6; changes++) {
    const changed = messageSchema.safeParse(withOneChange(dice, variant));
    if (changed.success) variant = changed.data;
  }
  return variant;
}
