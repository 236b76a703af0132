import type { Hex } from '../bytes.js';

/** A log's claim that `current`, its root at `epoch`, extends `previous`. */
export interface Step {
  epoch: number;
  previous: Hex;
  current: Hex;
  /** The log's own signed statement of this step, if it makes one. Only its kind reads this. */
  record?: Hex | undefined;
}

/** A proof that is read straight into the verifier's memory, and so is held only once. */
export interface ProofSource {
  byteLength: number;
  readInto(target: Uint8Array): void;
  /** Other threads that the host can start. They run akd's `help`, and so serve no other kind. */
  helpers?: { count: number; recruit(job: object): void };
}

/** What anyone can work out from a log's settings, without a ledger. */
export interface LogKind {
  description: string;
  /** Any settings that the description leaves out, for the admins who approve them. */
  details: string[];
  /** The root from which a new log starts. */
  firstRoot(): { epoch: number; digest: Hex };
  /** @throws QuorateError unless the proof shows the step to be valid; always, without proofs. */
  verifyStep(step: Step, proof: Uint8Array | ProofSource): void;
}

export interface ExamQuestion<Log> {
  log: Log;
  step: Step;
  proof: Uint8Array;
  /** What is wrong with the proof; undefined if it is valid. */
  flaw: string | undefined;
}
