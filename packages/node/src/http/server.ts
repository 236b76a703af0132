import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { QuorateError, readSignedStatement } from '@quorate/core';
import type { FastifyInstance } from 'fastify';
import type { Detective } from '../evidence/detective.js';
import type { Endpoint } from '../folder/config.js';
import { decodeText, parseJson } from '../folder/text.js';
import { hostLimits } from '../limits.js';
import type { Status } from '../monitoring/status.js';
import { answerAuditing } from '../public/coniks-api.js';
import {
  checkIsComplete,
  contentTypeOf,
  lastingCacheControl,
  type PublicState,
  publicDocument,
} from '../public/documents.js';
import { cannotListen } from '../transport/listener.js';
import { chunksOf } from '../transport/streams.js';
import { openServer } from './open-server.js';
import { pageHtml, pagePolicy } from './page.generated.js';

export interface Served extends PublicState {
  detective: Pick<Detective, 'onReport'>;
  onError(error: unknown): void;
  status(): Status;
  metrics(): Promise<{ contentType: string; text: string }>;
}

type NextTurn = () => Promise<void>;

/** A range or a report takes milliseconds, so each waits for a turn of the event loop, and votes pass between. */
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
    if (!document) throw new QuorateError('not-found', 'There is no such document.');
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
function addReports(app: FastifyInstance, served: Served, nextTurn: NextTurn): void {
  app.post<{ Params: { name: string }; Body: Buffer | undefined }>(
    '/namespaces/:name/reports',
    async ({ params, body = Buffer.alloc(0) }, reply) => {
      await nextTurn();
      checkIsComplete(served);
      const json = parseJson(decodeText(body, 'The report'), 'The report');
      const attestation = readSignedStatement(json);
      if (attestation.namespace !== params.name) {
        throw new QuorateError('attestation-malformed', 'The attestation is of another namespace.');
      }
      const result = await served.detective.onReport(attestation);
      return reply.code(result.outcome === 'unconfirmed' ? 202 : 200).send(result);
    },
  );
}

/** The status is in the body, as CONIKS clients expect. */
function addConiksAuditing(app: FastifyInstance, served: Served, nextTurn: NextTurn): void {
  app.post<{ Body: Buffer | undefined }>('/coniks', ({ body }, reply) => {
    checkIsComplete(served);
    const pieces = answerAuditing(served, body?.toString() ?? '', nextTurn);
    return reply.type('application/json').send(Readable.from(pieces, { objectMode: false }));
  });
}

/** The public port. */
export async function serveHttp(endpoint: Endpoint, served: Served): Promise<FastifyInstance> {
  const { idleMs, httpConnectionsMax: connectionsMax, httpBodyBytesMax: bodyBytesMax } = hostLimits;
  const app = openServer(
    { idleMs, connectionsMax, bodyBytesMax },
    { statusFor: { 'namespace-unknown': 404, 'limit-exceeded': 413 }, onFailure: served.onError },
  );
  const nextTurn = takeTurns();
  addPublicDocuments(app, served, nextTurn);
  addConiksAuditing(app, served, nextTurn);
  addMonitoring(app, served);
  addReports(app, served, nextTurn);
  try {
    await app.listen(endpoint);
  } catch (error) {
    throw cannotListen(endpoint, error);
  }
  return app;
}
