import { type ErrorCode, isOwnFailure, QuorateError } from '@quorate/core';
import type { FastifyError, FastifyInstance } from 'fastify';

export interface Failures {
  /** For refusals that are not a plain 400. */
  statusFor: Partial<Record<ErrorCode, number>>;
  /** The server's own failure. Its cause may name paths on this machine, so no reader is told. */
  onFailure(error: unknown): void;
}

/** A refusal whose status does not follow from its code. */
export class HttpRefusal extends QuorateError {
  readonly status: number;

  constructor(status: number, code: ErrorCode, message: string) {
    super(code, message);
    this.status = status;
  }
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
export function answerFailures(app: FastifyInstance, failures: Failures): void {
  const statusFor: Failures['statusFor'] = {
    'not-found': 404,
    'folder-damaged': 500,
    'store-failed': 500,
    busy: 503,
    ...failures.statusFor,
  };
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const refusal = refusalFor(error, request.routeOptions.bodyLimit);
    const usual = refusal ? (statusFor[refusal.code] ?? 400) : 500;
    const status = refusal instanceof HttpRefusal ? refusal.status : usual;
    const isOwn = status === 500 || isOwnFailure(refusal);
    if (isOwn) failures.onFailure(error);
    const message = isOwn ? 'The server failed. Its log says why.' : refusal?.message;
    return reply
      .code(status)
      .type('application/json')
      .header('cache-control', 'no-store')
      .send({ code: refusal?.code ?? 'unreachable', message });
  });
}
