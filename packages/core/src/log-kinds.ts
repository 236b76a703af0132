import {
  type AkdConfiguration,
  type AuditStep,
  type BlobSource,
  emptyRootHash,
  makeAkdExam,
  sourceOf,
  verifyAuditProofFrom,
} from './akd/index.js';
import { fromHex, type Hex, type Random, toHex } from './bytes.js';
import { type ConiksLog, coniksKind } from './coniks/log-kind.js';
import type { Verify } from './signatures.js';

export interface AkdLog {
  kind: 'akd';
  configuration: AkdConfiguration;
}

/** The kind of an audited log, with all that is needed to check its proofs. */
export type Log = AkdLog | ConiksLog;

/** A log's claim that `current`, its root at `epoch`, extends `previous`. */
export interface Step {
  epoch: number;
  previous: Hex;
  current: Hex;
  /** The log's own signed statement of this step, if it makes one. */
  record?: Hex | undefined;
}

/** Of a log that signs each step itself. Its record is both the authority and the proof. */
export interface Records {
  signingKey: Hex;
  first: Hex;
  /** @throws QuorateError unless the log signed the record, and it is sound in itself. */
  stepIn(record: Hex, verify: Verify): Step;
}

/** The seam between the quorum and the logs it audits. */
export interface LogKind {
  description: string;
  /** What the URL of its source may start with. */
  sourceProtocols: string[];
  records?: Records;
  /** The root from which a new log starts. */
  firstRoot(): { epoch: number; digest: Hex };
  /** @throws QuorateError unless the proof shows the step to be valid. */
  verifyStep(step: Step, proof: Uint8Array | BlobSource): void;
}

export function logKindOf(log: Log): LogKind {
  return log.kind === 'akd' ? akdKind(log) : coniksKind(log);
}

function akdKind({ configuration }: AkdLog): LogKind {
  const label = 'domainLabel' in configuration ? ` "${configuration.domainLabel}"` : '';
  return {
    description: `akd ${configuration.name}${label}`,
    sourceProtocols: ['http:', 'https:', 'file:'],
    firstRoot: () => ({ epoch: 0, digest: toHex(emptyRootHash(configuration)) }),
    verifyStep({ epoch, previous, current }, proof) {
      const step = { epoch, previous: fromHex(previous), current: fromHex(current) };
      const source = proof instanceof Uint8Array ? sourceOf(proof) : proof;
      verifyAuditProofFrom(configuration, step, source);
    },
  };
}

export function stepOf({ epoch, previous, current }: AuditStep): Step {
  return { epoch, previous: toHex(previous), current: toHex(current) };
}

export interface ExamQuestion {
  log: Log;
  step: Step;
  proof: Uint8Array;
  /** What is wrong with the proof; undefined if it is valid. */
  flaw: string | undefined;
}

/** A fresh test of a newcomer's verifier. */
export function makeExamQuestions(random: Random): ExamQuestion[] {
  return makeAkdExam(random).map(({ configuration, step, blob, flaw }) => ({
    log: { kind: 'akd', configuration },
    step: stepOf(step),
    proof: blob,
    flaw,
  }));
}
