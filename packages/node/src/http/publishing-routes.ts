// The two routes on which a directory has its epochs signed.
import type { IncomingHttpHeaders } from 'node:http';
import { QuorateError } from '@quorate/core';
import { parseHex } from '@quorate/core/bytes';
import { decodeText, parseJson } from '@quorate/host/files';
import { addUploadRoute, HttpRefusal, type NextTurn, takeTime } from '@quorate/host/http-server';
import { describeIssue, field, limits } from '@quorate/protocol';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Announcements } from '../publishing/announcements.js';
import type { Publications } from '../publishing/publications.js';
import type { Published } from '../publishing/under-way.js';

export interface Publishing {
  publications: Pick<Publications, 'publish'>;
  announcements: Pick<Announcements, 'announce'>;
}

type StepParams = Record<'name' | 'epoch' | 'previous' | 'current', string>;

const announcementSchema = z.object({ epoch: field.count, digest: z.string() });

function epochIn(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new QuorateError('usage', 'The epoch in the path must be a whole number below 2^53.');
}

function lengthIn(headers: IncomingHttpHeaders): number {
  const length = headers['content-length'];
  if (length === undefined) {
    const message = "Send a Content-Length, since the signature covers the blob's length.";
    throw new HttpRefusal(411, 'usage', message);
  }
  if (Number(length) <= limits.proofBytesMax) return Number(length);
  throw new QuorateError(
    'proof-too-large',
    `The proof has ${length} bytes; the limit is ${limits.proofBytesMax}.`,
  );
}

function requestIn(params: StepParams, headers: IncomingHttpHeaders): Published {
  const { 'quorate-proof-hash': proofHash = '', 'quorate-signature': signature } = headers;
  if (signature === undefined) {
    throw new QuorateError('unauthorized', 'The request has no Quorate-Signature header.');
  }
  return {
    type: 'epoch',
    namespace: params.name,
    epoch: epochIn(params.epoch),
    previous: parseHex(params.previous, 32, 'The previous root in the path'),
    current: parseHex(params.current, 32, 'The current root in the path'),
    publication: {
      proofHash: parseHex(String(proofHash), 32, 'The Quorate-Proof-Hash header'),
      proofBytes: lengthIn(headers),
      signature: parseHex(String(signature), 64, 'The Quorate-Signature header'),
    },
  };
}

function jsonIn(body: Buffer): unknown {
  try {
    return parseJson(decodeText(body, 'The body'), 'The body');
  } catch (error) {
    throw error instanceof QuorateError ? new QuorateError('usage', error.message) : error;
  }
}

function announcementIn(body: Buffer): z.infer<typeof announcementSchema> {
  const parsed = announcementSchema.safeParse(jsonIn(body));
  if (!parsed.success) {
    const message = `The body must be { "epoch", "digest" }: ${describeIssue(parsed.error)}.`;
    throw new QuorateError('usage', message);
  }
  return { epoch: parsed.data.epoch, digest: parseHex(parsed.data.digest, 32, 'The digest') };
}

/** `publishing` is null if the operator has turned these routes off. */
export function addPublishingRoutes(
  app: FastifyInstance,
  publishing: Publishing | null,
  nextTurn: NextTurn,
): void {
  const enabled = (): Publishing => {
    if (publishing) return publishing;
    throw new QuorateError('not-found', 'This node takes no epochs over HTTP. Ask another member.');
  };

  addUploadRoute<StepParams>(
    app,
    '/namespaces/:name/epochs/:epoch/:previous/:current',
    async ({ params, headers }, upload) => {
      const { publications } = enabled();
      await nextTurn();
      return publications.publish(requestIn(params, headers), upload);
    },
  );
  app.post<{ Params: { name: string }; Body: Buffer | undefined }>(
    '/namespaces/:name/audits',
    async (request, reply) => {
      const { announcements } = enabled();
      const { params, body = Buffer.alloc(0) } = request;
      await nextTurn();
      return announcements.announce(params.name, announcementIn(body), takeTime(request, reply));
    },
  );
}
