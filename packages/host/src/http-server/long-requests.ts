// Routes whose body or whose answer may take longer than a connection is otherwise kept.
import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { hostLimits } from '../system/limits.js';
import { limitBodyTime, shield } from './connections.js';

/** A request whose body has not been read. */
export interface Upload {
  /** The sender's, as far as this server can tell. */
  address: string;
  /** Fires when the sender has gone. */
  gone: AbortSignal;
  /** Asks for the body, if the sender waits to be asked. The stream must not be destroyed. */
  open(): Readable;
  /** Keeps the connection from being dropped for newer ones, until the result is called. */
  shield(): () => void;
}

/** The signal that nobody waits for the answer any more. */
export function whenGone({ raw: { socket } }: FastifyRequest, reply: FastifyReply): AbortSignal {
  const gone = new AbortController();
  const leave = (): void => gone.abort(new QuorateError('usage', 'The request broke off.'));
  reply.raw.once('close', leave);
  if (socket.destroyed) leave();
  return gone.signal;
}

/** Lets the answer take as long as it needs. Returns the signal that its reader has gone. */
export function takeTime(request: FastifyRequest, reply: FastifyReply): AbortSignal {
  request.raw.socket.setTimeout(0);
  return whenGone(request, reply);
}

/**
 * Many clients read no answer before they have sent the whole body, and closing on them would lose
 * it. So the answer goes out at once, and ends when the rest of the body has been thrown away.
 */
function answerEarly(request: IncomingMessage, reply: FastifyReply, answer: string): Readable {
  const { idleMs, transferMs } = hostLimits;
  const isPublishers = reply.statusCode === 200 || reply.statusCode === 409;
  limitBodyTime(request, isPublishers ? transferMs : idleMs);
  request.socket.setTimeout(idleMs);
  reply.headers({ connection: 'close', 'content-length': Buffer.byteLength(answer) });
  const stream = new PassThrough();
  stream.write(answer);
  request.once('end', () => stream.end());
  request.unpipe().resume();
  return stream;
}

/** A PUT route that is handed its request before the body, which it may leave unread. */
export function addUploadRoute<Params>(
  app: FastifyInstance,
  path: string,
  handle: (request: FastifyRequest<{ Params: Params }>, upload: Upload) => Promise<object>,
): void {
  const waitingToSend = new WeakSet<IncomingMessage>();
  // Node would otherwise ask for every body at once.
  app.server.on('checkContinue', (request, response) => {
    if (request.method === 'PUT') waitingToSend.add(request);
    else response.writeContinue();
    app.server.emit('request', request, response);
  });

  // For any PUT, since one with a mistyped path has a long body too.
  app.addHook('onSend', async ({ raw }, reply, answer) => {
    const isEarly = raw.method === 'PUT' && !raw.complete && !raw.destroyed;
    return isEarly ? answerEarly(raw, reply, String(answer)) : answer;
  });

  void app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _body, done) => done(null));
    scope.put<{ Params: Params }>(path, (request, reply) => {
      const { raw } = request;
      limitBodyTime(raw, hostLimits.transferMs);
      // Node never ends a request that was read and then paused, which would keep it in memory.
      reply.raw.once('close', () => raw.unpipe().resume());
      return handle(request, {
        address: raw.socket.remoteAddress ?? '',
        gone: takeTime(request, reply),
        shield: () => shield(raw.socket),
        open(): Readable {
          if (waitingToSend.delete(raw)) reply.raw.writeContinue();
          return raw;
        },
      });
    });
  });
}
