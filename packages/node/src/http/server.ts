import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { type ErrorCode, QuorateError, readSignedStatement } from '@quorate/core';
import { type FastifyInstance, type FastifyReply, fastify } from 'fastify';
import type { Detective } from '../evidence/detective.js';
import type { Endpoint } from '../folder/config.js';
import { decodeText, parseJson } from '../folder/text.js';
import { hostLimits } from '../limits.js';
import type { Status } from '../monitoring/status.js';
import { answerAuditing } from '../public/coniks-api.js';
import {
  contentTypeOf,
  lastingCacheControl,
  type PublicState,
  publicDocument,
} from '../public/documents.js';
import { cannotListen } from '../transport/listener.js';
import { chunksOf } from '../transport/streams.js';
import { pageHtml, pagePolicy } from './page.generated.js';

export interface Served extends PublicState {
  detective: Pick<Detective, 'onReport'>;
  status(): Status;
  metrics(): Promise<{ contentType: string; text: string }>;
}

const statusFor: Partial<Record<ErrorCode, number>> = { 'namespace-unknown': 404, busy: 503 };

function refuse(
  reply: FastifyReply,
  status: number,
  { code, message }: QuorateError,
): FastifyReply {
  return reply.code(status).send({ code, message });
}

type NextTurn = () => Promise<void>;

/** A range takes milliseconds, so each waits for a turn of the event loop, and votes pass between. */
function takeTurns(): NextTurn {
  let queue = Promise.resolve();
  return () => {
    queue = queue.then(() => setImmediate());
    return queue;
  };
}

function addPublicDocuments(app: FastifyInstance, served: Served, nextTurn: NextTurn): void {
  app.get('/*', async ({ url }, reply) => {
    if (/\/(range|audits)\/?(\?|$)/.test(url)) await nextTurn();
    const document = publicDocument(served, url.slice(1));
    if (!document)
      return refuse(reply, 404, new QuorateError('not-found', 'There is no such document.'));
    if (document.isLasting) reply.header('cache-control', lastingCacheControl);
    if ('json' in document) return document.json;
    return reply.type(contentTypeOf(document.file)).send(chunksOf(document.file));
  });
}

function addMonitoring(app: FastifyInstance, { status, metrics }: Served): void {
  app.get('/', (_request, reply) =>
    reply
      .type('text/html; charset=utf-8')
      .header('content-security-policy', pagePolicy)
      .send(pageHtml),
  );
  app.get('/status', status);
  app.get('/healthz', (_request, reply) => {
    const { problems } = status();
    return reply
      .code(problems.length === 0 ? 200 : 503)
      .send({ healthy: problems.length === 0, problems });
  });
  app.get('/metrics', async (_request, reply) => {
    const { contentType, text } = await metrics();
    return reply.type(contentType).send(text);
  });
}

/** Anyone may report an attestation. Only one that the quorum key signed is looked at. */
function addReports(app: FastifyInstance, { detective }: Served): void {
  app.post<{ Params: { name: string }; Body: Buffer | undefined }>(
    '/namespaces/:name/reports',
    async ({ params, body = Buffer.alloc(0) }, reply) => {
      try {
        const attestation = readSignedStatement(
          parseJson(decodeText(body, 'The report'), 'The report'),
        );
        if (attestation.namespace !== params.name) {
          throw new QuorateError(
            'attestation-malformed',
            'The attestation is of another namespace.',
          );
        }
        const result = await detective.onReport(attestation);
        return reply.code(result.outcome === 'unconfirmed' ? 202 : 200).send(result);
      } catch (error) {
        if (!(error instanceof QuorateError)) throw error;
        return refuse(reply, statusFor[error.code] ?? 400, error);
      }
    },
  );
}

/** The status is in the body, as CONIKS clients expect. */
function addConiksAuditing(app: FastifyInstance, served: Served, nextTurn: NextTurn): void {
  app.post<{ Body: Buffer | undefined }>('/coniks', ({ body }, reply) => {
    const pieces = answerAuditing(served, body?.toString() ?? '', nextTurn);
    return reply.type('application/json').send(Readable.from(pieces, { objectMode: false }));
  });
}

/** The public port. */
export async function serveHttp(endpoint: Endpoint, served: Served): Promise<FastifyInstance> {
  const app = fastify({
    forceCloseConnections: true,
    connectionTimeout: hostLimits.idleMs,
    keepAliveTimeout: hostLimits.idleMs,
    requestTimeout: hostLimits.idleMs,
    bodyLimit: 16 * 1024,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 128 },
  });
  app.server.maxConnections = hostLimits.httpConnectionsMax;
  const answering = new WeakSet<Socket>();
  app.addHook('onRequest', async ({ socket }, reply) => {
    // Pipelined requests would all be worked on at once, whether or not anyone reads the answers.
    if (answering.has(socket)) {
      socket.destroy();
      return reply.hijack();
    }
    answering.add(socket);
    reply.raw.once('finish', () => answering.delete(socket));
    reply.headers({
      'access-control-allow-origin': '*',
      'x-content-type-options': 'nosniff',
      // A cached "not yet" would hide an epoch that is signed a moment later.
      'cache-control': 'no-store',
    });
    return undefined;
  });
  // Whatever type a body claims, so that curl and a browser need no header.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  const nextTurn = takeTurns();
  addPublicDocuments(app, served, nextTurn);
  addConiksAuditing(app, served, nextTurn);
  addMonitoring(app, served);
  addReports(app, served);
  try {
    await app.listen(endpoint);
  } catch (error) {
    throw cannotListen(endpoint, error);
  }
  return app;
}
