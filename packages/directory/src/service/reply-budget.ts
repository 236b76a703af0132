import type { FastifyInstance } from 'fastify';
import { directoryLimits } from '../limits.js';

/** The limit on connections bounds replies this small, so refusals and the status always pass. */
const uncountedBytesMax = 16 * 1024;
const refusal = JSON.stringify({
  code: 'busy',
  message: 'Too many answers are waiting to be read. Try again.',
});

/** A reply stays in memory until its connection takes it, and a connection need never do so. */
export function addReplyBudget(app: FastifyInstance): void {
  let unsentBytes = 0;
  app.addHook('onSend', async ({ socket }, reply, payload: string | Uint8Array | undefined) => {
    const bytes = Buffer.byteLength(payload ?? '');
    // A connection that is gone holds nothing, and may never report its close again.
    if (bytes <= uncountedBytesMax || socket.destroyed) return payload;
    if (unsentBytes + bytes > directoryLimits.unsentBytesMax) {
      reply.code(503).type('application/json');
      return refusal;
    }
    unsentBytes += bytes;
    reply.raw.once('close', () => {
      unsentBytes -= bytes;
    });
    return payload;
  });
}
