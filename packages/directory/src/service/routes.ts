import { QuorateError } from '@quorate/core';
import { encodeName, JsonFields, readBinding, type SignedRoot } from '@quorate/core/client';
import { decodeText, parseJson } from '@quorate/host/files';
import { describeIssue, field } from '@quorate/protocol';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { directoryLimits } from '../limits.js';
import type { Registration } from '../registry/admission.js';
import { answerAbout, showHistory, showLookup } from '../registry/answers.js';
import { readSigned } from '../registry/records.js';
import type { Directory } from '../tree/directory.js';
import type { TreeReader } from '../tree/tree-reader.js';
import { blobAt, listBlobs } from './bucket.js';
import { ProofQueue } from './proof-queue.js';
import type { Role } from './role.js';

const positive = z.coerce.number().int().min(1);
const fromQuery = z.object({ from: z.coerce.number().int().min(0).optional() });
const nameQuery = z.object({ name: z.string() });
const keysQuery = nameQuery.extend(fromQuery.shape);
const historyQuery = nameQuery.extend({ mostRecent: positive.optional() });
const bulkName = z.union([
  z.string().transform((name) => ({ name, from: 1 })),
  z.strictObject({ name: z.string(), from: field.count.optional() }),
]);
const bulkBody = z.strictObject({ names: z.array(bulkName).max(directoryLimits.bulkNamesMax) });
/** Strict throughout, since a misspelt expiry would make a key last for ever. */
const registrationBody = z.strictObject({
  name: z.string(),
  key: field.hex32,
  policy: z.enum(['normal', 'strict']),
  signature: field.signature.nullable().default(null),
  accountSignature: field.signature.nullish(),
  version: field.count.optional(),
  devices: z
    .array(z.strictObject({ name: z.string(), key: field.hex32, expiresAt: field.count.nullish() }))
    .optional(),
  expiresAt: field.count.nullish(),
  closed: z.boolean().optional(),
});
const listQuery = z.object({
  prefix: z.string().default(''),
  'start-after': z.string().default(''),
  'continuation-token': z.string().optional(),
  'max-keys': positive.default(directoryLimits.listedKeysMax),
});

type Proving<T> = (tree: TreeReader, signed: SignedRoot) => Promise<T>;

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

function registrationIn(request: FastifyRequest): Registration & { name: string } {
  const body = parsed(registrationBody, jsonIn(request));
  const { name, version, devices, expiresAt, closed } = body;
  return {
    name,
    version,
    binding: readBinding(new JsonFields(body, 'The request', 'usage')),
    isWhole: [version, devices, expiresAt, closed].some((given) => given !== undefined),
  };
}

/** A few long histories outweigh many short ones, so the count of names is no bound by itself. */
function inBulk(names: z.infer<typeof bulkName>[]): Proving<{ answers: unknown[] }> {
  return async (tree, signed) => {
    const answers: unknown[] = [];
    let bytes = 0;
    for (const { name, from } of names) {
      const answer = await answerAbout(tree, signed, name, from);
      bytes += JSON.stringify(answer).length;
      if (bytes > directoryLimits.bulkAnswerBytesMax) {
        throw new QuorateError('limit-exceeded', 'The answers are too large. Ask for fewer names.');
      }
      answers.push(answer);
    }
    return { answers };
  };
}

function addBucket(app: FastifyInstance, directory: Directory): void {
  app.get('/', async (request, reply) => {
    const query = parsed(listQuery, request.query);
    const listing = await directory.read((tree) =>
      listBlobs(tree, {
        prefix: query.prefix,
        after: query['continuation-token'] ?? query['start-after'],
        keysMax: Math.min(query['max-keys'], directoryLimits.listedKeysMax),
      }),
    );
    return reply.type('application/xml').send(listing);
  });
  app.get<{ Params: { '*': string } }>('/*', async ({ params }, reply) => {
    const blob = await directory.read((tree) => blobAt(tree, params['*']));
    return reply.type('application/octet-stream').send(blob);
  });
}

export function addRoutes(
  app: FastifyInstance,
  directory: Directory,
  role: Role,
  checkCredential: (request: FastifyRequest) => Promise<void>,
): void {
  const queue = new ProofQueue();
  /** The root, the promises and the tree are of one moment, so no reply mixes two epochs. */
  const underSignedRoot = <T>(work: Proving<T>): Promise<T> =>
    directory.read(async (tree) => work(tree, await readSigned(tree.reader)));
  const inTurn = <T>(names: { name: string }[], work: Proving<T>): Promise<T> => {
    for (const { name } of names) encodeName(name);
    return queue.run(Math.max(1, names.length), () => underSignedRoot(work));
  };

  app.get('/keys', ({ query }) => {
    const { name, from } = parsed(keysQuery, query);
    return inTurn([{ name }], (tree, signed) => answerAbout(tree, signed, name, from));
  });
  app.post('/keys', (request) => {
    const { names } = parsed(bulkBody, jsonIn(request));
    return inTurn(names, inBulk(names));
  });
  app.post('/registrations', { onRequest: checkCredential }, async (request) => {
    const { from } = parsed(fromQuery, request.query);
    const { name, ...registration } = registrationIn(request);
    await role.requireRegistry().register(name, registration);
    // Not queued: a flood of lookups is not to keep a promise from its owner.
    return underSignedRoot((tree, signed) => answerAbout(tree, signed, name, from));
  });

  app.get('/akd/lookup', ({ query }) => {
    const { name } = parsed(nameQuery, query);
    return inTurn([{ name }], async (tree, signed) => {
      const subject = { name: encodeName(name), epoch: signed.attestation.epoch };
      return { ...signed, ...(await showLookup(tree, subject)) };
    });
  });
  app.get('/akd/history', ({ query }) => {
    const { name, mostRecent } = parsed(historyQuery, query);
    return inTurn([{ name }], async (tree, signed) => {
      const subject = { name: encodeName(name), epoch: signed.attestation.epoch };
      return { ...signed, ...(await showHistory(tree, subject, mostRecent)) };
    });
  });
  addBucket(app, directory);
}
