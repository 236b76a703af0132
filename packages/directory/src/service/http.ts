import { timingSafeEqual } from 'node:crypto';
import { type ErrorCode, QuorateError } from '@quorate/core';
import { openServer } from '@quorate/host/http-server';
import { sha256Of } from '@quorate/host/identity';
import { listenAt } from '@quorate/host/system';
import type { FastifyInstance } from 'fastify';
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
  'registration-pending': 409,
};

export async function serveHttp(
  registry: Registry,
  { listen, credential, log }: HttpOptions,
): Promise<FastifyInstance> {
  const onFailure = (error: unknown): void => log.error({ err: error }, 'a request failed');
  const app = openServer(directoryLimits, { statusFor, onFailure });
  addReplyBudget(app);

  const expected = Buffer.from(sha256Of(`Bearer ${credential}`));
  addRoutes(app, registry, async ({ headers }) => {
    if (timingSafeEqual(Buffer.from(sha256Of(headers.authorization ?? '')), expected)) return;
    throw new QuorateError('unauthorized', "A write needs the directory's credential.");
  });
  await listenAt(listen, 'directory.json', () => app.listen(listen));
  return app;
}
