import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ExamQuestion, type Log, makeExamQuestions, QuorateError } from '@quorate/core';
import { type Identity, verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import { Channel, dial, paths } from '@quorate/host/wss';
import { type Card, type Check, rulesVersionOf } from '@quorate/protocol';
import type { WebSocket } from 'ws';
import { type Exam, type Verdicts, verdictsSchema, verdictsStatement } from './exam-messages.js';

type ExamCheck = Extract<Check, { type: 'exam' }>;

const startingMs = 3000;
const redialMs = 200;

async function reach(
  identity: Identity,
  newcomer: Card,
  rules: number,
  signal: AbortSignal,
): Promise<WebSocket> {
  const startedAt = performance.now();
  for (;;) {
    try {
      return await dial(identity, newcomer, paths.exam, signal, rules);
    } catch (error) {
      const { code, message } = error as QuorateError;
      if (code === 'version-unsupported')
        throw new QuorateError('enrollment-failed', message, [newcomer.name]);
      // A newcomer with an old quorum file knows this member only once it has caught up.
      const patienceMs = code === 'unauthorized' ? hostLimits.idleMs : startingMs;
      if (performance.now() - startedAt > patienceMs) {
        throw new QuorateError(
          'unreachable',
          `The newcomer could not be tested. ${message} Start it with "quorate node", and give it the present quorum file with "quorate join".`,
          [newcomer.name],
        );
      }
    }
    await sleep(redialMs, undefined, { signal });
  }
}

function ask(socket: WebSocket, exam: Exam, signal: AbortSignal): Promise<Verdicts | undefined> {
  return new Promise((resolve) => {
    const finish = (verdicts?: Verdicts): void => {
      clearTimeout(timer);
      channel.close();
      resolve(verdicts);
    };
    const timer = setTimeout(finish, hostLimits.examMs);
    const channel = new Channel<Verdicts, Exam>(socket, verdictsSchema, {
      onMessage: finish,
      onClose: () => finish(),
    });
    signal.addEventListener('abort', () => finish());
    channel.send(exam);
  });
}

/** What is wrong with the verdicts, in words, if anything is. */
function mistakesIn(questions: ExamQuestion<Log>[], verdicts: boolean[]): string | undefined {
  const wrong = questions.filter(({ flaw }, index) => verdicts[index] !== (flaw === undefined));
  if (wrong.length === 0) return undefined;
  const flaws = new Set(wrong.flatMap(({ flaw }) => flaw ?? []));
  const refused = wrong.filter(({ flaw }) => flaw === undefined).length;
  const mistakes = [
    flaws.size > 0 && `accepted proofs in which ${[...flaws].slice(0, 3).join('; ')}`,
    refused > 0 && `refused ${refused} valid proofs`,
  ];
  return `it judged ${wrong.length} of ${questions.length} proofs wrongly: it ${mistakes.filter(Boolean).join(', and ')}`;
}

async function examine(
  identity: Identity,
  newcomer: Card,
  { ledger, needsHistory }: ExamCheck,
  signal: AbortSignal,
): Promise<void> {
  const socket = await reach(identity, newcomer, rulesVersionOf(ledger), signal);
  const questions = makeExamQuestions(randomBytes);
  const exam: Exam = {
    height: ledger.height,
    ...(needsHistory && { needsHistory }),
    questions: questions.map(({ log, step, proof }) => ({
      log,
      step,
      proof: Buffer.from(proof).toString('base64'),
    })),
  };
  const answer = await ask(socket, exam, signal);
  const { name, identityKey } = newcomer;
  if (!answer) throw new QuorateError('unreachable', `${name} did not answer its test.`, [name]);
  const { verdicts, signature } = answer;
  const isSigned = verifyNatively(signature, verdictsStatement(exam, verdicts), identityKey);
  const failure = isSigned ? mistakesIn(questions, verdicts) : 'it did not sign its verdicts';
  if (!failure) return;
  throw new QuorateError('enrollment-failed', `${name} failed its test: ${failure}.`, [name]);
}

/** Tests each newcomer with fresh proofs, whose verdicts only this member knows. */
export async function examineAll(
  identity: Identity,
  check: ExamCheck,
  signal: AbortSignal,
): Promise<void> {
  for (const newcomer of check.newcomers) await examine(identity, newcomer, check, signal);
}
