import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { type ErrorCode, QuorateError } from '@quorate/core';
import { type FastifyError, type FastifyInstance, type FastifyReply, fastify } from 'fastify';
import { connectionsWithin } from '../system/descriptors.js';

export interface ServerLimits {
  idleMs: number;
  bodyBytesMax: number;
  connectionsMax: number;
}

export interface Failures {
  /** For refusals that are not a plain 400. */
  statusFor: Partial<Record<ErrorCode, number>>;
  /** The server's own failure. Its cause may name paths on this machine, so no reader is told. */
  onFailure(error: unknown): void;
}

const preflightHeaders = {
  'access-control-allow-methods': 'GET, HEAD, POST',
  'access-control-allow-headers': 'authorization, content-type, *',
  'access-control-max-age': '86400',
};

/** The connection that has been idle longest makes room, so a crowd cannot lock out a health check. */
function limitConnections(server: Server, connectionsMax: number): void {
  const byLastUse = new Set<Socket>();
  server.on('request', ({ socket }) => byLastUse.delete(socket) && byLastUse.add(socket));
  server.on('connection', (socket: Socket) => {
    const [idlest] = byLastUse;
    if (idlest && byLastUse.size >= connectionsMax) byLastUse.delete(idlest.destroy());
    byLastUse.add(socket);
    socket.once('close', () => byLastUse.delete(socket));
  });
  // A failed accept costs one connection and no more.
  server.on('error', () => undefined);
}

/** Undefined for a bug. */
function refusalFor(error: FastifyError, bodyBytesMax: number): QuorateError | undefined {
  if (error instanceof QuorateError) return error;
  if (error.statusCode === 413) {
    return new QuorateError('limit-exceeded', `A request has at most ${bodyBytesMax} bytes.`);
  }
  const isSendersFault = error.statusCode !== undefined && error.statusCode < 500;
  return isSendersFault ? new QuorateError('usage', 'The request is malformed.') : undefined;
}

/** Every failure is answered as `{ code, message }`. */
function answerFailures(app: FastifyInstance, bodyBytesMax: number, failures: Failures): void {
  const statusFor: Failures['statusFor'] = {
    'not-found': 404,
    'folder-damaged': 500,
    'store-failed': 500,
    busy: 503,
    ...failures.statusFor,
  };
  app.setNotFoundHandler(() => {
    throw new QuorateError('not-found', 'There is no such document.');
  });
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const refusal = refusalFor(error, bodyBytesMax);
    const status = refusal ? (statusFor[refusal.code] ?? 400) : 500;
    if (status === 500) failures.onFailure(error);
    const message = status === 500 ? 'The server failed. Its log says why.' : refusal?.message;
    return reply
      .code(status)
      .type('application/json')
      .header('cache-control', 'no-store')
      .send({ code: refusal?.code ?? 'unreachable', message });
  });
}

/** A server that anyone may call, from any origin. Bodies arrive as bytes. */
export function openServer(
  { idleMs, bodyBytesMax, connectionsMax }: ServerLimits,
  failures: Failures,
): FastifyInstance {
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
  limitConnections(app.server, connectionsWithin(connectionsMax));
  answerFailures(app, bodyBytesMax, failures);
  // Whatever type a body claims, so that curl and a browser need no header.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));

  const answering = new WeakSet<Socket>();
  app.addHook('onRequest', async ({ socket, method }, reply) => {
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
    return method === 'OPTIONS' ? reply.code(204).headers(preflightHeaders).send() : undefined;
  });
  return app;
}
