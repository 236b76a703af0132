import { type IncomingMessage, request } from 'node:http';
import { Readable } from 'node:stream';
import { type ErrorCode, QuorateError } from '@quorate/core';
import { exists, readText, splitLines } from '@quorate/host/files';
import { readVersioned } from '@quorate/host/formats';
import { reasonOf } from '@quorate/host/system';
import { gathered } from '../batches.js';
import { type Control, controlFormat, folderIdOf } from './control-file.js';
import { lineLengthMax, pagesIn } from './row-lines.js';
import type { Upkeep } from './upkeep.js';

const helloMs = 30_000;
const rowsPerLine = 500;

function lost(error: unknown): QuorateError {
  if (error instanceof QuorateError) return error;
  return new QuorateError(
    'unreachable',
    `The running directory stopped answering: ${reasonOf(error)}. Run the command again.`,
  );
}

async function jsonIn<T>(response: IncomingMessage): Promise<T> {
  return JSON.parse(await readText(response, "the running directory's answer"));
}

async function call(
  { port, token }: Control,
  job: string,
  body: Iterable<string> | AsyncIterable<string>,
  signal?: AbortSignal,
): Promise<IncomingMessage> {
  const headers = { authorization: token };
  const outgoing = request({
    host: '127.0.0.1',
    port,
    method: 'POST',
    path: `/${job}`,
    headers,
    agent: false,
    signal,
  });
  const sent = Readable.from(body);
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    outgoing.on('response', resolve).on('error', (error) => reject(lost(error)));
    // Breaking the request off is what tells the directory to keep none of it.
    sent.on('error', (error) => outgoing.destroy(error)).pipe(outgoing);
  }).finally(() => sent.destroy());
  if (response.statusCode === 200) return response;
  const { code, message } = await jsonIn<{ code: ErrorCode; message: string }>(response);
  outgoing.destroy();
  throw new QuorateError(code, message);
}

async function* linesIn(response: IncomingMessage): AsyncGenerator<string> {
  try {
    yield* splitLines(response.setEncoding('utf8'), lineLengthMax);
  } catch (error) {
    throw lost(error);
  }
}

async function* asLines(rows: AsyncIterable<unknown>): AsyncGenerator<string> {
  for await (const batch of gathered(rows, rowsPerLine)) yield `${JSON.stringify(batch)}\n`;
}

/** Undefined unless the writer that the file names is running. */
export async function remoteUpkeep(path: string): Promise<Upkeep | undefined> {
  if (!(await exists(path))) return undefined;
  const control = await readVersioned(path, controlFormat);
  if (control.folder !== (await folderIdOf(path))) return undefined;
  const greeting = call(control, 'hello', [], AbortSignal.timeout(helloMs)).then(jsonIn);
  if ((await greeting.catch(() => undefined)) !== control.reply) return undefined;
  return {
    async dump(prefix, take) {
      const response = await call(control, 'dump', [JSON.stringify(prefix)]);
      await take(pagesIn(linesIn(response))).finally(() => response.destroy());
    },
    prune: async (options) => jsonIn(await call(control, 'prune', [JSON.stringify(options)])),
    importRows: async (rows) => jsonIn(await call(control, 'import', asLines(rows))),
    progress: async () => jsonIn(await call(control, 'progress', [])),
  };
}
