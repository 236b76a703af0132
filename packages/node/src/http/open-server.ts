import type { Socket } from 'node:net';
import { type FastifyInstance, type FastifyReply, fastify } from 'fastify';

export interface ServerLimits {
  idleMs: number;
  bodyBytesMax: number;
  connectionsMax: number;
}

/** A server that anyone may call, from any origin. Bodies arrive as bytes. */
export function openServer({
  idleMs,
  bodyBytesMax,
  connectionsMax,
}: ServerLimits): FastifyInstance {
  const app = fastify({
    forceCloseConnections: true,
    connectionTimeout: idleMs,
    keepAliveTimeout: idleMs,
    requestTimeout: idleMs,
    bodyLimit: bodyBytesMax,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 128 },
    frameworkErrors: (_error, _request, reply: FastifyReply) => {
      void reply.code(400).send({ code: 'usage', message: 'The URL is malformed.' });
    },
  });
  app.server.maxConnections = connectionsMax;
  // Whatever type a body claims, so that curl and a browser need no header.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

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
  return app;
}
