// Lets commands on the writer's machine do their upkeep through it, since it holds the store.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { QuorateError } from '@quorate/core';
import { splitLines } from '@quorate/host/files';
import { writeVersioned } from '@quorate/host/formats';
import { sha256Of } from '@quorate/host/identity';
import { reasonOf } from '@quorate/host/system';
import type { Logger } from 'pino';
import type { Row } from '../database/database.js';
import type { BadRow, ImportRow } from '../import/read-rows.js';
import type { PruneOptions } from '../registry/pruning.js';
import { controlFormat, folderIdOf } from './control-file.js';
import { lineLengthMax, linesOf } from './row-lines.js';
import type { Upkeep } from './upkeep.js';

const connectionsMax = 16;

/** Throws if the command dies on the way, so that the first part of a file is never imported. */
async function* rowsIn(request: IncomingMessage): AsyncGenerator<ImportRow | BadRow> {
  for await (const line of splitLines(request.setEncoding('utf8'), lineLengthMax)) {
    yield* JSON.parse(line);
  }
}

async function* textOf(pages: AsyncIterable<readonly Row[]>): AsyncGenerator<string> {
  for await (const rows of pages) yield linesOf(rows);
}

async function answer(
  upkeep: Upkeep,
  reply: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const send = (result: unknown): void => void response.end(JSON.stringify(result));
  switch (request.url) {
    case '/hello':
      return send(reply);
    case '/progress':
      return send(await upkeep.progress());
    case '/prune':
      return send(await upkeep.prune((await json(request)) as PruneOptions));
    case '/import':
      return send(await upkeep.importRows(rowsIn(request)));
    case '/dump':
      return upkeep.dump(String(await json(request)), (pages) => pipeline(textOf(pages), response));
    default:
      throw new QuorateError(
        'not-found',
        'The running directory is of another release. Restart it.',
      );
  }
}

/** Returns what ends it. The file stays, since by then it may be the next writer's. */
export async function serveControl(
  path: string,
  upkeep: Upkeep,
  log: Logger,
): Promise<() => Promise<void>> {
  const [token, reply] = [randomBytes(32).toString('hex'), randomBytes(32).toString('hex')];
  const expected = Buffer.from(sha256Of(token));
  const server = createServer(
    { requestTimeout: 0, headersTimeout: 10_000 },
    (request, response) => {
      const shown = Buffer.from(sha256Of(request.headers.authorization ?? ''));
      if (!timingSafeEqual(shown, expected)) return void request.destroy();
      answer(upkeep, reply, request, response).catch((error: unknown) => {
        const code = error instanceof QuorateError ? error.code : 'store-failed';
        log.warn({ code, job: request.url }, reasonOf(error));
        if (response.headersSent) response.destroy();
        else response.writeHead(500).end(JSON.stringify({ code, message: reasonOf(error) }));
      });
    },
  );
  server.maxConnections = connectionsMax;
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    server.on('error', () => undefined);
    const { port } = server.address() as AddressInfo;
    await writeVersioned(path, controlFormat, {
      port,
      token,
      reply,
      folder: await folderIdOf(path),
    });
  } catch (error) {
    // The folder may be read-only, and the directory can do its own job all the same.
    log.warn(
      `Commands cannot reach this process for backups, pruning or imports. ${reasonOf(error)}`,
    );
  }
  return async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await closed;
  };
}
