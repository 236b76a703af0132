import { type Hex, toHex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import type { LogKind, Step } from '../log-kinds.js';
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

export function coniksKind({ signingKey, firstRecord }: ConiksLog): LogKind {
  return {
    description: 'coniks',
    sourceProtocols: ['tcp:', 'unix:'],
    firstRoot: () => ({ epoch: 0, digest: linkHashOf(strInRecord(firstRecord)) }),
    verifyStep() {
      throw new QuorateError('proof-unavailable', 'A CONIKS directory has STRs, and no proofs.');
    },
    records: {
      signingKey,
      first: firstRecord,
      stepIn(record, verify) {
        const str = strInRecord(record);
        checkStrSignature(str, signingKey, verify);
        checkPreviousEpoch(str);
        return stepOfStr(str);
      },
    },
  };
}
