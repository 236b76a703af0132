import type { Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import { QuorateError } from '@quorate/core';
import { type FastifyInstance, type FastifyReply, fastify } from 'fastify';
import { connectionsWithin } from '../system/descriptors.js';
import { hostLimits } from '../system/limits.js';
import { limitBodyTime, limitConnections } from './connections.js';
import { answerFailures, type Failures } from './failures.js';

export interface ServerLimits {
  idleMs: number;
  bodyBytesMax: number;
  connectionsMax: number;
}

const preflightHeaders = {
  'access-control-allow-methods': 'GET, HEAD, POST, PUT',
  'access-control-allow-headers': 'authorization, content-type, *',
  'access-control-max-age': '86400',
};

/** A server that anyone may call, from any origin. Bodies arrive as bytes. With `tls`, it speaks HTTPS. */
export function openServer(
  { idleMs, bodyBytesMax, connectionsMax }: ServerLimits,
  failures: Failures,
  tls?: SecureContextOptions,
): FastifyInstance {
  const app = fastify({
    // Fastify's types make a server with TLS another type, though all that is used here is the same.
    ...((tls && { https: { ...tls, handshakeTimeout: hostLimits.handshakeMs } }) as object),
    forceCloseConnections: true,
    connectionTimeout: idleMs,
    keepAliveTimeout: idleMs,
    bodyLimit: bodyBytesMax,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 128 },
    frameworkErrors: (_error, _request, reply: FastifyReply) => {
      void reply.code(400).send({ code: 'usage', message: 'The URL is malformed.' });
    },
  });
  // Node's own limit on a whole request would be the same for every route.
  app.server.headersTimeout = idleMs;
  app.server.on('request', (request) => limitBodyTime(request, idleMs));
  limitConnections(app.server, connectionsWithin(connectionsMax));
  answerFailures(app, failures);
  // Whatever type a body claims, so that curl and a browser need no header.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

  const answering = new WeakSet<Socket>();
  app.addHook('onRequest', async ({ socket, method, is404 }, reply) => {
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
    if (method === 'OPTIONS') return reply.code(204).headers(preflightHeaders).send();
    // Before its body is read, which may be long, or may be waiting to be asked for.
    if (is404) throw new QuorateError('not-found', 'There is no such route.');
    return undefined;
  });
  return app;
}
