import type { Archive, Ledger, Namespace } from '@quorate/protocol';
import { type FastifyInstance, type FastifyReply, fastify } from 'fastify';
import type { Endpoint } from '../folder/config.js';
import { hostLimits } from '../limits.js';
import { cannotListen } from '../transport/listener.js';
import { auditOf, infoOf, lastVerifiedOf, namespaceInfoOf } from './plexi-api.js';

export interface PublicState {
  archive: Archive;
  /** As it stands on disk. */
  ledger(): Ledger;
}

type Parameters = { name: string; epoch?: string };

function notFound(reply: FastifyReply, code: string, message: string): FastifyReply {
  return reply.code(404).send({ code, message });
}

function addRoutes(app: FastifyInstance, { archive, ledger }: PublicState): void {
  const inNamespace = (
    path: string,
    read: (namespace: Namespace, parameters: Parameters, reply: FastifyReply) => object | undefined,
  ): void => {
    app.get<{ Params: Parameters }>(`/namespaces/:name${path}`, ({ params }, reply) => {
      const namespace = ledger().namespaces.find(({ name }) => name === params.name);
      if (!namespace) return notFound(reply, 'namespace-unknown', 'There is no such namespace.');
      const document = read(namespace, params, reply);
      return document ?? notFound(reply, 'epoch-unknown', 'No such epoch is signed.');
    });
  };

  app.get('/info', () => infoOf(ledger()));
  app.get('/namespaces', () => ({ namespaces: ledger().namespaces.map(namespaceInfoOf) }));
  inNamespace('', namespaceInfoOf);
  inNamespace('/last-verified-epoch', (namespace) => lastVerifiedOf(archive, namespace));
  inNamespace('/audits/:epoch', (namespace, { epoch = '' }, reply) => {
    if (!/^\d{1,16}$/.test(epoch)) return undefined;
    const attestation = auditOf(archive, ledger(), namespace, Number(epoch));
    if (attestation) reply.header('cache-control', 'public, max-age=31536000, immutable');
    return attestation;
  });
  app.setNotFoundHandler((_request, reply) =>
    notFound(reply, 'route-unknown', 'There is no such route.'),
  );
}

/** The public, read-only port. */
export async function serveHttp(endpoint: Endpoint, state: PublicState): Promise<FastifyInstance> {
  const app = fastify({
    forceCloseConnections: true,
    connectionTimeout: hostLimits.idleMs,
    keepAliveTimeout: hostLimits.idleMs,
    requestTimeout: hostLimits.idleMs,
    bodyLimit: 16 * 1024,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 128 },
  });
  app.server.maxConnections = hostLimits.httpConnectionsMax;
  app.addHook('onRequest', async (_request, reply) => {
    // A cached "not yet" would hide an epoch that is signed a moment later.
    reply.headers({ 'access-control-allow-origin': '*', 'cache-control': 'no-store' });
  });
  addRoutes(app, state);
  try {
    await app.listen(endpoint);
  } catch (error) {
    throw cannotListen(endpoint, error);
  }
  return app;
}
