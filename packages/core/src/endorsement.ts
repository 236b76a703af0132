import type { Hex } from './bytes.js';
import { statement } from './signatures.js';

/** What the outgoing quorum key signs to name its successor. */
export function endorsementStatement(
  previousKey: Hex,
  publicKey: Hex,
  notBefore: number,
): Uint8Array {
  return statement('endorsement', { previousKey, publicKey, notBefore });
}
