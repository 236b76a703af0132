import { setImmediate } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import { type Answer, encodeName } from '@quorate/core/client';
import { decodeText, parseJson } from '@quorate/host/files';
import { describeIssue, field } from '@quorate/protocol';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { directoryLimits } from '../limits.js';
import { OneAtATime } from '../one-at-a-time.js';
import { answerAbout, showHistory, showLookup } from './answers.js';
import { blobAt, listBlobs } from './bucket.js';
import type { Registry } from './registry.js';

const positive = z.coerce.number().int().min(1);
const nameQuery = z.object({ name: z.string() });
const historyQuery = nameQuery.extend({ mostRecent: positive.optional() });
const bulkBody = z.strictObject({ names: z.array(z.string()).max(directoryLimits.bulkNamesMax) });
const registrationBody = z.strictObject({
  name: z.string(),
  key: field.hex32,
  policy: z.enum(['normal', 'strict']),
  signature: field.signature.nullable().default(null),
});
const listQuery = z.object({
  prefix: z.string().default(''),
  'start-after': z.string().default(''),
  'continuation-token': z.string().optional(),
  'max-keys': positive.default(directoryLimits.listedKeysMax),
});

function parsed<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw new QuorateError('usage', `The request is not valid: ${describeIssue(result.error)}.`);
}

function jsonIn({ body }: FastifyRequest): unknown {
  try {
    return parseJson(decodeText((body ?? Buffer.alloc(0)) as Buffer, 'The body'), 'The body');
  } catch (error) {
    throw new QuorateError('usage', (error as Error).message);
  }
}

/** Proofs take milliseconds, so each gets a turn of the event loop, and publishing passes between. */
class ProofQueue {
  readonly #turns = new OneAtATime();
  #waiting = 0;

  async prove<T>(names: string[], work: (name: string) => T | Promise<T>): Promise<T[]> {
    for (const name of names) encodeName(name);
    if (this.#waiting + names.length > directoryLimits.waitingNamesMax) {
      throw new QuorateError('busy', 'Too many lookups are waiting. Try again.');
    }
    this.#waiting += names.length;
    const results: T[] = [];
    try {
      for (const name of names) {
        results.push(await this.#turns.run(() => setImmediate().then(() => work(name))));
      }
      return results;
    } finally {
      this.#waiting -= names.length;
    }
  }

  async proveOne<T>(name: string, work: (name: string) => T | Promise<T>): Promise<T> {
    return (await this.prove([name], work))[0] as T;
  }
}

type AnswerFor = (name: string) => Promise<Answer>;

/** A few long histories outweigh many short ones, so the count of names is no bound by itself. */
function withinBulkLimit(answerFor: AnswerFor): AnswerFor {
  let bytes = 0;
  return async (name: string): Promise<Answer> => {
    const answer = await answerFor(name);
    bytes += JSON.stringify(answer).length;
    if (bytes <= directoryLimits.bulkAnswerBytesMax) return answer;
    throw new QuorateError('limit-exceeded', 'The answers are too large. Ask for fewer names.');
  };
}

function addBucket(app: FastifyInstance, { directory }: Registry): void {
  app.get('/', (request, reply) => {
    const query = parsed(listQuery, request.query);
    const listing = listBlobs(directory, {
      prefix: query.prefix,
      after: query['continuation-token'] ?? query['start-after'],
      keysMax: Math.min(query['max-keys'], directoryLimits.listedKeysMax),
    });
    return reply.type('application/xml').send(listing);
  });
  app.get<{ Params: { '*': string } }>('/*', ({ params }, reply) =>
    reply.type('application/octet-stream').send(blobAt(directory, params['*'])),
  );
}

export function addRoutes(
  app: FastifyInstance,
  registry: Registry,
  checkCredential: (request: FastifyRequest) => Promise<void>,
): void {
  const { directory } = registry;
  const queue = new ProofQueue();
  const answer = async (name: string): Promise<Answer> => {
    await directory.prepareHistory(encodeName(name));
    return answerAbout(directory, registry.signedRoot(), name, registry.promiseFor(name));
  };

  app.get('/keys', ({ query }) => queue.proveOne(parsed(nameQuery, query).name, answer));
  app.post('/keys', async (request) => ({
    answers: await queue.prove(parsed(bulkBody, jsonIn(request)).names, withinBulkLimit(answer)),
  }));
  app.post('/registrations', { onRequest: checkCredential }, async (request) => {
    const { name, ...binding } = parsed(registrationBody, jsonIn(request));
    await registry.register(name, binding);
    // Not queued: a flood of lookups is not to keep a promise from its owner.
    return answer(name);
  });

  app.get('/akd/lookup', ({ query }) =>
    queue.proveOne(parsed(nameQuery, query).name, (name) => {
      const signed = registry.signedRoot();
      return { ...signed, ...showLookup(directory, encodeName(name), signed.attestation.epoch) };
    }),
  );
  app.get('/akd/history', ({ query }) => {
    const { name, mostRecent } = parsed(historyQuery, query);
    return queue.proveOne(name, async () => {
      await directory.prepareHistory(encodeName(name), mostRecent);
      const signed = registry.signedRoot();
      const { epoch } = signed.attestation;
      return { ...signed, ...showHistory(directory, encodeName(name), epoch, mostRecent) };
    });
  });

  app.get('/status', () => ({
    namespace: registry.namespace,
    publishedEpoch: directory.epoch,
    signedEpoch: registry.signedEpoch,
    signedAt: registry.signedAt,
    promises: registry.promiseCount,
  }));
  addBucket(app, registry);
}
