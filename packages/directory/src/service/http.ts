import { timingSafeEqual } from 'node:crypto';
import type { Server as TlsServer } from 'node:tls';
import { type ErrorCode, QuorateError } from '@quorate/core';
import { openServer } from '@quorate/host/http-server';
import { sha256Of } from '@quorate/host/identity';
import { listenAt, reasonOf } from '@quorate/host/system';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { directoryLimits } from '../limits.js';
import type { Certificate } from './certificate.js';
import type { Watched } from './health.js';
import { addMonitoring } from './monitoring.js';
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
  'change-stale': 409,
  'store-failed': 503,
};

const certificateCheckMs = 2000;
const failureLogMs = 1000;

/** While a database is down, every request fails, and one line a second says enough. */
function failureLogOf(log: Logger): (error: unknown) => void {
  let loggedAt = -Infinity;
  return (error) => {
    if (performance.now() - loggedAt < failureLogMs) return;
    loggedAt = performance.now();
    log.error({ err: error }, 'a request failed');
  };
}

function followRenewals(app: FastifyInstance, certificate: Certificate, log: Logger): void {
  const check = async (): Promise<void> => {
    const wasOutOfDate = certificate.isOutOfDate;
    try {
      if (!(await certificate.refresh())) return;
      (app.server as unknown as TlsServer).setSecureContext(certificate.pem);
      log.info({ expiresAt: certificate.expiresAt }, 'certificate renewed');
    } catch (error) {
      if (!wasOutOfDate) log.warn(`The earlier certificate stays in use. ${reasonOf(error)}`);
    }
  };
  const timer = setInterval(check, certificateCheckMs).unref();
  app.addHook('onClose', async () => clearInterval(timer));
}

export async function serveHttp(
  watched: Watched,
  { listen, credential, log }: HttpOptions,
): Promise<FastifyInstance> {
  const { directory, role, certificate } = watched;
  const app = openServer(
    directoryLimits,
    { statusFor, onFailure: failureLogOf(log) },
    certificate?.pem,
  );
  if (certificate) followRenewals(app, certificate, log);
  addReplyBudget(app);
  addMonitoring(app, watched);

  const expected = Buffer.from(sha256Of(`Bearer ${credential}`));
  addRoutes(app, directory, role, async ({ headers }) => {
    if (timingSafeEqual(Buffer.from(sha256Of(headers.authorization ?? '')), expected)) return;
    throw new QuorateError('unauthorized', "A write needs the directory's credential.");
  });
  await listenAt(listen, 'directory.json', () => app.listen(listen));
  return app;
}
