import { createHash, timingSafeEqual } from 'node:crypto';
import { type ErrorCode, QuorateError } from '@quorate/core';
import { openServer } from '@quorate/node/http';
import { reasonOf } from '@quorate/node/text';
import type { FastifyError, FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { directoryLimits } from '../limits.js';
import type { Registry } from './registry.js';
import { addReplyBudget } from './reply-budget.js';
import { addRoutes } from './routes.js';

export interface HttpOptions {
  listen: { host: string; port: number };
  credential: string;
  log: Logger;
}

const statusFor: Partial<Record<ErrorCode, number>> = {
  unauthorized: 401,
  'policy-violated': 403,
  'read-only': 403,
  'not-found': 404,
  'registration-pending': 409,
  'folder-damaged': 500,
  'store-failed': 500,
  busy: 503,
};

function sha256(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** Undefined for a bug. */
function refusalFor(error: FastifyError | QuorateError): QuorateError | undefined {
  if (error instanceof QuorateError) return error;
  if (error.statusCode === 413) {
    const message = `A request has at most ${directoryLimits.bodyBytesMax} bytes.`;
    return new QuorateError('limit-exceeded', message);
  }
  const isSendersFault = error.statusCode !== undefined && error.statusCode < 500;
  return isSendersFault ? new QuorateError('usage', 'The request is malformed.') : undefined;
}

function addErrorHandling(app: FastifyInstance, log: Logger): void {
  app.setNotFoundHandler(() => {
    throw new QuorateError('not-found', 'There is no such document.');
  });
  app.setErrorHandler((error: FastifyError | QuorateError, _request, reply) => {
    const refusal = refusalFor(error);
    const status = refusal ? (statusFor[refusal.code] ?? 400) : 500;
    // The cause may name paths on this machine, so it goes to the log alone.
    if (status === 500) log.error({ err: error }, 'a request failed');
    const message = status === 500 ? 'The directory failed. Its log says why.' : refusal?.message;
    const code = refusal?.code ?? 'unreachable';
    return reply.code(status).type('application/json').send({ code, message });
  });
}

export async function serveHttp(
  registry: Registry,
  { listen, credential, log }: HttpOptions,
): Promise<FastifyInstance> {
  const app = openServer(directoryLimits);
  addErrorHandling(app, log);
  addReplyBudget(app);

  const expected = sha256(`Bearer ${credential}`);
  addRoutes(app, registry, async ({ headers }) => {
    if (timingSafeEqual(sha256(headers.authorization ?? ''), expected)) return;
    throw new QuorateError('unauthorized', "A write needs the directory's credential.");
  });
  try {
    await app.listen(listen);
  } catch (error) {
    throw new QuorateError(
      'port-unavailable',
      `Cannot listen on ${listen.host}:${listen.port}: ${reasonOf(error)}. Free it, or change directory.json.`,
    );
  }
  return app;
}
