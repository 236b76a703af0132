import {
  checkIsComplete,
  contentTypeOf,
  lastingCacheControl,
  type PublicState,
  pathOf,
  publicDocument,
} from '@quorate/client/documents';
import { QuorateError, readSignedStatement } from '@quorate/core';
import { chunksOf, decodeText, parseJson } from '@quorate/host/files';
import { type NextTurn, openServer, takeTurns } from '@quorate/host/http-server';
import { hostLimits, listenAt } from '@quorate/host/system';
import type { FastifyInstance } from 'fastify';
import type { EvidenceCollector } from '../evidence/collector.js';
import type { Endpoint } from '../folder/config.js';
import type { KindRoutes } from '../log-kinds/auditor.js';
import type { Status } from '../monitoring/status.js';
import { describeRoutes } from '../openapi/operations.js';
import { pageHtml, pagePolicy } from './page.generated.js';
import { addPublishingRoutes, type Publishing } from './publishing-routes.js';
import { statusFor } from './statuses.js';

export interface Served extends PublicState {
  collector: Pick<EvidenceCollector, 'onReport'>;
  kinds: KindRoutes[];
  /** Null if the operator has turned it off. */
  publishing: Publishing | null;
  onError(error: unknown): void;
  status(): Status;
  metrics(): Promise<{ contentType: string; text: string }>;
}

function addPublicDocuments(app: FastifyInstance, served: Served, nextTurn: NextTurn): void {
  app.get('/*', async ({ url }, reply) => {
    if (/\/(range|audits|logs|snapshot|trail\/\d+)\/?(\?|$)/.test(url)) await nextTurn();
    const document = publicDocument(served, url.slice(1));
    if (!document) throw new QuorateError('not-found', 'There is no such document.');
    if (document.isLasting) reply.header('cache-control', lastingCacheControl);
    if ('json' in document) return document.json;
    return reply.type(contentTypeOf(pathOf(url.slice(1)))).send(chunksOf(document.data));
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
      const result = await served.collector.onReport(attestation);
      return reply.code(result.outcome === 'unconfirmed' ? 202 : 200).send(result);
    },
  );
}

function addDescription(app: FastifyInstance, { kinds }: Served): void {
  const ofKinds = kinds.flatMap(({ operations = [] }) => operations);
  let description: string | undefined;
  app.get('/openapi.json', (_request, reply) => {
    description ??= JSON.stringify(describeRoutes(ofKinds));
    return reply.type('application/json').send(description);
  });
}

/** The public port. */
export async function serveHttp(endpoint: Endpoint, served: Served): Promise<FastifyInstance> {
  const { idleMs, httpConnectionsMax: connectionsMax, httpBodyBytesMax: bodyBytesMax } = hostLimits;
  const app = openServer(
    { idleMs, connectionsMax, bodyBytesMax },
    {
      statusFor,
      onFailure: served.onError,
    },
  );
  // A range, a report or a signature takes milliseconds, and votes must pass between.
  const nextTurn = takeTurns();
  addPublicDocuments(app, served, nextTurn);
  for (const kind of served.kinds) kind.addRoutes?.(app, served, nextTurn);
  addMonitoring(app, served);
  addDescription(app, served);
  addReports(app, served, nextTurn);
  addPublishingRoutes(app, served.publishing, nextTurn);
  await listenAt(endpoint, 'config.json', () => app.listen(endpoint));
  return app;
}
