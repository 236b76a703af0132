// tlog-witness's add-checkpoint. Its monitoring route is a public document, which mirrors have too.
import { parseAddCheckpoint } from '@quorate/core/tlog';
import { type Operation, whenGone } from '@quorate/host/http-server';
import { hostLimits } from '@quorate/host/system';
import type { FastifyInstance } from 'fastify';
import type { KindRoutes } from '../auditor.js';
import { Witness, type WitnessTools } from './witness.js';

const sizeType = 'text/x.tlog.size';
const json = 'application/json';

const operation: Operation = {
  id: 'addCheckpoint',
  method: 'post',
  path: '/add-checkpoint',
  summary: "Have a transparency log's checkpoint cosigned, as C2SP's tlog-witness defines it",
  description: 'The body is `old SIZE`, a consistency proof, an empty line and the checkpoint.',
  body: 'text/plain',
  answers: {
    200: ["The quorum's signature line", 'text/plain'],
    400: ["The body is malformed, or the old size is above the checkpoint's", json],
    403: ['No key that is trusted for the origin signed the checkpoint', json],
    404: ['The origin is unknown', json],
    409: ['The old size is not the last cosigned one, which the body gives', sizeType],
    422: ['The checkpoint is not consistent with the last cosigned one', json],
    503: ['There is no quorum behind this member. Another may have one.', json],
  },
};

function addRoute(app: FastifyInstance, witness: Witness): void {
  app.post<{ Body: Buffer | undefined }>(
    operation.path,
    { bodyLimit: hostLimits.checkpointBodyBytesMax },
    async (request, reply) => {
      const { body = Buffer.alloc(0), raw } = request;
      const sender = { address: raw.socket.remoteAddress ?? '', gone: whenGone(request, reply) };
      const outcome = await witness.addCheckpoint(parseAddCheckpoint(body), sender);
      if ('cosignature' in outcome) {
        return reply.type('text/plain; charset=utf-8').send(outcome.cosignature);
      }
      // As bytes, or Fastify would add a charset, and clients compare the type as a whole.
      const size = Buffer.from(`${outcome.size}\n`);
      return reply.code(409).type(sizeType).send(size);
    },
  );
}

export function witnessRoutes(tools: WitnessTools): KindRoutes {
  return { addRoutes: (app) => addRoute(app, new Witness(tools)), operations: [operation] };
}
