// The registry of log kinds. The compiler then asks for a new kind in each other package's registry.
import type { Random } from '../bytes.js';
import { type AkdLog, akdKind, makeAkdExam } from './akd/index.js';
import { type ConiksLog, coniksKind } from './coniks/log-kind.js';
import type { ExamQuestion, LogKind } from './log-kind.js';

/** The kind of an audited log, with all that is needed to check its steps. */
export type Log = AkdLog | ConiksLog;

export function logKindOf(log: Log): LogKind {
  switch (log.kind) {
    case 'akd':
      return akdKind(log);
    case 'coniks':
      return coniksKind(log);
  }
}

/** A fresh test of a newcomer's verifier, from each kind that has proofs. */
export function makeExamQuestions(random: Random): ExamQuestion<Log>[] {
  return makeAkdExam(random);
}
