import { type ErrorCode, logKindOf, type QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { decodeAuditProof } from '../../packages/core/src/log-kinds/akd/audit-codec.js';
import { Channel } from '../../packages/host/src/wss/channel.js';
import { paths } from '../../packages/host/src/wss/paths.js';
import {
  type Exam,
  examSchema,
  type Verdicts,
  verdictsStatement,
} from '../../packages/node/src/enrollment/exam-messages.js';
import { Listener } from '../../packages/node/src/transport/listener.js';
import { seededRandom } from './logs.js';
import { endpointOf } from './ports.js';

type Question = Exam['questions'][number];
export type Judge = (question: Question) => boolean;

function objectionTo({ log, step, proof }: Question): ErrorCode | undefined {
  try {
    logKindOf(log).verifyStep(step, Buffer.from(proof, 'base64'));
    return undefined;
  } catch (error) {
    return (error as QuorateError).code;
  }
}

function repeatsALabel({ proof }: Question): boolean {
  const { inserted } = decodeAuditProof(Buffer.from(proof, 'base64'));
  return new Set(inserted.map(({ label }) => label.bytes.join())).size < inserted.length;
}

const coin = seededRandom('guesses');

export const judges = {
  honest: (question) => objectionTo(question) === undefined,
  acceptsEverything: () => true,
  rejectsEverything: () => false,
  guesses: () => (coin(1)[0] ?? 0) < 128,
  lacksPrefixRule(question) {
    const objection = objectionTo(question);
    return !objection || (objection === 'proof-labels-overlap' && !repeatsALabel(question));
  },
} satisfies Record<string, Judge>;

/** Listens where a newcomer would, and answers its tests with `judge`. */
export async function startFalseNewcomer(
  identity: Identity,
  url: string,
  judge: Judge,
  signer = identity.signer,
): Promise<Listener> {
  const listener = new Listener(identity, {
    knows: () => true,
    route(_key, path) {
      if (path !== paths.exam) return undefined;
      return (socket) => {
        const channel: Channel<Exam, Verdicts> = new Channel(socket, examSchema, {
          onMessage(exam) {
            const verdicts = exam.questions.map(judge);
            channel.send({ verdicts, signature: signer.sign(verdictsStatement(exam, verdicts)) });
          },
          onClose: () => undefined,
        });
      };
    },
  });
  await listener.listen(endpointOf(url));
  return listener;
}
