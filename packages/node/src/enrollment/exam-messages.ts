import { digestOf, statement } from '@quorate/core';
import { field, logSchema } from '@quorate/protocol';
import { z } from 'zod';

const questionsMax = 128;

export const examSchema = z.strictObject({
  /** The newcomer answers once it has checked the ledger this far. */
  height: field.count,
  /** And once it holds every lasting entry. It is left out otherwise, as release 0.1 would refuse it. */
  needsHistory: z.literal(true).optional(),
  questions: z
    .array(
      z.strictObject({
        log: logSchema,
        step: z.strictObject({ epoch: field.count, previous: field.hex32, current: field.hex32 }),
        proof: field.inlineProof,
      }),
    )
    .max(questionsMax),
});
export type Exam = z.infer<typeof examSchema>;

export const verdictsSchema = z.strictObject({
  /** Whether each proof is valid. */
  verdicts: z.array(z.boolean()).max(questionsMax),
  signature: field.signature,
});
export type Verdicts = z.infer<typeof verdictsSchema>;

export function verdictsStatement(exam: Exam, verdicts: boolean[]): Uint8Array {
  return statement('verdicts', { exam: digestOf('exam', exam), verdicts });
}
