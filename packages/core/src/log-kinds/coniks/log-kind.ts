import { type Hex, toHex } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { Verify } from '../../signatures.js';
import type { LogKind, Step } from '../log-kind.js';
import { checkPreviousEpoch } from './chain.js';
import { checkStrSignature, linkHashOf, recordOf, type Str, strInRecord } from './str.js';

export interface ConiksLog {
  kind: 'coniks';
  signingKey: Hex;
  /** The STR of epoch 0. */
  firstRecord: Hex;
}

export function stepOfStr(str: Str): Step {
  const previous = toHex(str.previousStrHash);
  return { epoch: str.epoch, previous, current: linkHashOf(str), record: recordOf(str) };
}

/** @throws QuorateError unless the directory signed the record, and it is sound in itself. */
export function signedStepIn(record: Hex, { signingKey }: ConiksLog, verify: Verify): Step {
  const str = strInRecord(record);
  checkStrSignature(str, signingKey, verify);
  checkPreviousEpoch(str);
  return stepOfStr(str);
}

export function coniksKind({ signingKey, firstRecord }: ConiksLog): LogKind {
  return {
    description: 'coniks',
    details: [`Signing key: ${signingKey}`],
    firstRoot: () => ({ epoch: 0, digest: linkHashOf(strInRecord(firstRecord)) }),
    verifyStep() {
      throw new QuorateError('proof-unavailable', 'A CONIKS directory has STRs, and no proofs.');
    },
  };
}
