import { expect, test } from 'vitest';
import { seededRandom } from '../../../../test/support/logs.js';
import { logKindOf, makeExamQuestions } from '../../src/index.js';

function verdictOn({ log, step, proof }) {
  try {
    logKindOf(log).verifyStep(step, proof);
    return 'valid';
  } catch (error) {
    return error.code;
  }
}

test.each(['a', 'b', 'c'])(
  'exam %s is marked as the verifier judges, and probes the prefix rule',
  (seed) => {
    const questions = makeExamQuestions(seededRandom(seed));
    const verdicts = questions.map(verdictOn);
    expect(verdicts.map((verdict) => verdict === 'valid')).toEqual(
      questions.map(({ flaw }) => !flaw),
    );
    expect(new Set(questions.map(({ flaw }) => flaw)).size).toBe(8);
    const forgery = questions.findIndex(({ flaw }) => flaw?.includes('replace'));
    expect(verdicts[forgery]).toBe('proof-labels-overlap');
  },
);

test('no two exams share a proof', () => {
  const roots = ['a', 'b'].flatMap((seed) =>
    makeExamQuestions(seededRandom(seed)).map(({ step }) => step.current),
  );
  expect(new Set(roots).size).toBe(roots.length);
});
