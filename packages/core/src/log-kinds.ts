import { type AkdConfiguration, emptyRootHash, verifyAuditProof } from './akd/index.js';
import { fromHex, type Hex, toHex } from './bytes.js';

/** The kind of an audited log, with all that is needed to check its proofs. */
export type Log = { kind: 'akd'; configuration: AkdConfiguration };

/** A log's claim that `current`, its root at `epoch`, extends `previous`. */
export interface Step {
  epoch: number;
  previous: Hex;
  current: Hex;
}

/** The seam between the quorum and the logs it audits. */
export interface LogKind {
  /** The root from which a new log starts. */
  firstRoot(): { epoch: number; digest: Hex };
  /** @throws QuorateError unless the proof shows the step to be valid. */
  verifyStep(step: Step, proof: Uint8Array): void;
}

export function logKindOf(log: Log): LogKind {
  return {
    firstRoot: () => ({ epoch: 0, digest: toHex(emptyRootHash(log.configuration)) }),
    verifyStep({ epoch, previous, current }, proof) {
      const step = { epoch, previous: fromHex(previous), current: fromHex(current) };
      verifyAuditProof(log.configuration, step, proof);
    },
  };
}
