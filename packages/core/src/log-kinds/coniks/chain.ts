// What makes STRs one history.
import { type Hex, toHex } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { Verify } from '../../signatures.js';
import { checkStrSignature, linkHashOf, type Str } from './str.js';

function brokenLink({ epoch }: Str, reason: string): QuorateError {
  return new QuorateError(
    'link-broken',
    `The STR of epoch ${epoch} is validly signed, but ${reason}.`,
  );
}

/** @throws QuorateError `link-broken`. */
export function checkPreviousEpoch(str: Str): void {
  if (str.epoch === 0 || str.previousEpoch === str.epoch - 1) return;
  throw brokenLink(str, `names epoch ${str.previousEpoch} as the one before`);
}

/** @throws QuorateError `epoch-gap`, `link-broken`, or `message-malformed` if they are out of order. */
export function checkFollows(earlier: Str, later: Str): void {
  if (later.epoch <= earlier.epoch) {
    throw new QuorateError(
      'message-malformed',
      `The STR of epoch ${later.epoch} comes after that of epoch ${earlier.epoch}.`,
    );
  }
  if (later.epoch > earlier.epoch + 1) {
    throw new QuorateError(
      'epoch-gap',
      `The STR of epoch ${earlier.epoch + 1} is missing; the next one given is of ${later.epoch}.`,
    );
  }
  checkPreviousEpoch(later);
  if (toHex(later.previousStrHash) !== linkHashOf(earlier)) {
    throw brokenLink(later, 'does not link to the one before');
  }
}

/** Each STR is the directory's, and follows the one before it in the list. */
export function checkRange(strs: readonly Str[], signingKey: Hex, verify?: Verify): void {
  for (const [at, str] of strs.entries()) {
    checkStrSignature(str, signingKey, verify);
    const earlier = strs[at - 1];
    if (earlier) checkFollows(earlier, str);
  }
}
