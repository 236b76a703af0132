// The STRs that a client trusts: an unbroken run, oldest first.
import type { Hex } from '../../../bytes.js';
import { invariant, QuorateError } from '../../../errors.js';
import { checkFollows, checkRange } from '../chain.js';
import { formatJson } from '../json.js';
import { isSameStr, type Str, strToJson } from '../str.js';
import { ConiksContradiction } from './contradiction.js';

export type History = readonly [Str, ...Str[]];

/** About 400 kB of state. Each STR links to all before it, so the newest are enough. */
export const heldStrsMax = 1000;

export function latestOf(history: History): Str {
  return history.at(-1) ?? history[0];
}

export function strAt(history: History, epoch: number): Str | undefined {
  return history[epoch - history[0].epoch];
}

export function newestOf(strs: readonly Str[]): History {
  const [first, ...rest] = strs.slice(-heldStrsMax);
  invariant(first, 'a history has an STR');
  return [first, ...rest];
}

function checkSame(held: Str, shown: Str): void {
  const { epoch } = held;
  if (!isSameStr(held, shown)) {
    throw new ConiksContradiction(
      'fork',
      `The directory has signed two STRs for epoch ${epoch}: it shows different views.`,
      epoch,
      [formatJson(strToJson(held)), formatJson(strToJson(shown))],
    );
  }
}

/**
 * The history with the range joined on, at either end. The two must overlap or touch: the
 * directory's signature alone does not show that an STR is of the same branch.
 *
 * @throws QuorateError `signature-invalid`, `fork`, `link-broken`, `epoch-gap`, `epoch-before-root`.
 */
export function joined(history: History, range: History, signingKey: Hex): History {
  checkRange(range, signingKey);
  const [oldest, latest] = [history[0], latestOf(history)];
  const [first, last] = [range[0], latestOf(range)];
  if (last.epoch < oldest.epoch - 1) throw tooOld(last.epoch, history);
  if (last.epoch < oldest.epoch) checkFollows(last, oldest);
  if (first.epoch > latest.epoch) checkFollows(latest, first);
  for (const shown of range) {
    const held = strAt(history, shown.epoch);
    if (held) checkSame(held, shown);
  }
  return newestOf([
    ...range.filter(({ epoch }) => epoch < oldest.epoch),
    ...history,
    ...range.filter(({ epoch }) => epoch > latest.epoch),
  ]);
}

export function tooOld(epoch: number, [oldest]: History): QuorateError {
  return new QuorateError(
    'epoch-before-root',
    `The client cannot compare epoch ${epoch}: the oldest STR that it holds is of epoch ${oldest.epoch}.`,
  );
}
