// The one HTTP client. It is not `fetch`, which knows no proxies, and in some releases of Node
// throws where nobody can catch it when a server closes the connection before its body is read.
import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { finished, PassThrough, pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { readText } from '../files/text.js';
import { codeOf } from '../system/errors.js';
import { hostLimits } from '../system/limits.js';
import { refusalOf } from './connect.js';
import { Deadline } from './deadline.js';
import { pacer } from './pacing.js';
import { startRequest } from './pool.js';
import { proxyFor } from './proxy-settings.js';

const redirectsMax = 20;
const credentialHeaders = ['authorization', 'x-amz-security-token'];

export interface HttpRequest {
  method?: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** With names in lower case. */
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** Otherwise a redirect is an error. */
  followsRedirects?: boolean;
  /** The longest wait for the answer to begin, and then for each piece of it. */
  stallMs?: number;
  /** For everything, until the body is read to its end. */
  totalMs?: number;
  signal?: AbortSignal;
}

export interface HttpAnswer {
  status: number;
  ok: boolean;
  headers: IncomingHttpHeaders;
  /** Decompressed as it is read, so the reader's bound on its size holds. Read it, or destroy it. */
  body: Readable;
}

/** The server closed a kept connection just as it was used again. */
class StaleConnection extends Error {}

function decodersFor({ headers, statusCode }: IncomingMessage): Transform[] {
  if (statusCode === 204 || headers['content-length'] === '0') return [];
  const encoding = headers['content-encoding']?.toLowerCase() ?? '';
  if (['gzip', 'x-gzip', 'deflate'].includes(encoding)) return [createUnzip()];
  return encoding === 'br' ? [createBrotliDecompress()] : [];
}

/** In pieces, so that an upload that is slow but moving is no stall. */
function upload(outgoing: ClientRequest, body: Uint8Array, onProgress: () => void): void {
  function* pieces(): Generator<Uint8Array> {
    for (let at = 0; at < body.length; at += hostLimits.chunkBytes) {
      onProgress();
      yield body.subarray(at, at + hostLimits.chunkBytes);
    }
  }
  outgoing.setHeader('content-length', body.length);
  Readable.from(pieces()).pipe(outgoing);
}

/** One request and its answer. Whatever goes wrong rejects the promise, or else ends the body. */
function exchange(url: URL, options: HttpRequest, deadline: Deadline): Promise<HttpAnswer> {
  const { method = 'GET', stallMs = hostLimits.stallMs } = options;
  const { signal } = deadline;
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const proxy = proxyFor(url);
    const headers = { 'user-agent': 'quorate', 'accept-encoding': 'gzip', ...options.headers };
    const outgoing = startRequest(url, proxy, { method, headers }, signal);
    const body = new PassThrough().on('error', () => undefined);
    let incoming: IncomingMessage | undefined;

    const fail = (error: Error): void => {
      reject(error);
      body.destroy(error);
    };
    const abort = (): void => fail(signal.reason);
    // While the reader keeps the server waiting, silence is not the server's fault.
    const stall: NodeJS.Timeout = setTimeout(
      () => (body.writableNeedDrain ? stall.refresh() : deadline.expire()),
      stallMs,
    ).unref();
    signal.addEventListener('abort', abort);
    body.once('finish', () => clearTimeout(stall));
    body.once('close', () => {
      clearTimeout(stall);
      signal.removeEventListener('abort', abort);
      if (!incoming?.readableEnded || !outgoing.writableEnded) outgoing.destroy();
    });

    outgoing.on('error', (error) => {
      const isStale =
        outgoing.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '');
      // A whole answer stands, whatever becomes of the connection after it.
      if (incoming?.complete) return;
      fail(isStale && !incoming ? new StaleConnection(error.message, { cause: error }) : error);
    });
    outgoing.on('close', () => incoming ?? fail(new Error('it gave no answer')));
    outgoing.on('response', (response) => {
      incoming = response;
      const status = response.statusCode ?? 0;
      stall.refresh();
      pipeline([response, pacer(), ...decodersFor(response), body], () => undefined);
      response.on('data', () => stall.refresh());
      body.on('drain', () => stall.refresh());
      if (proxy && status === 407) fail(new Error(`${proxy.name}: ${refusalOf(status)}`));
      else resolve({ status, ok: status >= 200 && status < 300, headers: response.headers, body });
    });
    if (options.body) upload(outgoing, options.body, () => stall.refresh());
    else outgoing.end();
  });
}

async function answerFrom(url: URL, options: HttpRequest, deadline: Deadline): Promise<HttpAnswer> {
  if (!['http:', 'https:'].includes(url.protocol) || url.username || url.password) {
    throw new Error('only http and https URLs without a user or password can be asked');
  }
  try {
    return await exchange(url, options, deadline);
  } catch (error) {
    // Each such failure uses up a kept connection, so this ends. A POST may not be sent twice.
    if (!(error instanceof StaleConnection) || options.method === 'POST') throw error;
    return answerFrom(url, options, deadline);
  }
}

/** Only 307 and 308 ask for the same method again. */
function isRedirect({ status, headers }: HttpAnswer, { method = 'GET' }: HttpRequest): boolean {
  const statuses = method === 'GET' ? [301, 302, 303, 307, 308] : [307, 308];
  return statuses.includes(status) && headers.location !== undefined;
}

function withoutCredentials(options: HttpRequest): HttpRequest {
  const headers = Object.entries(options.headers ?? {});
  const kept = headers.filter(([name]) => !credentialHeaders.includes(name));
  return { ...options, headers: Object.fromEntries(kept) };
}

async function lastAnswerFrom(
  url: URL,
  options: HttpRequest,
  deadline: Deadline,
  redirects = 0,
): Promise<HttpAnswer> {
  const answer = await answerFrom(url, options, deadline);
  if (!isRedirect(answer, options)) return answer;
  discard(answer);
  if (!options.followsRedirects) throw new Error('it redirects, and that is not followed');
  if (redirects >= redirectsMax) throw new Error(`it redirects over ${redirectsMax} times`);
  const next = new URL(answer.headers.location ?? '', url);
  const passedOn = next.origin === url.origin ? options : withoutCredentials(options);
  return lastAnswerFrom(next, passedOn, deadline, redirects + 1);
}

/** Resolves once the answer begins, whatever its status. */
export async function request(url: URL, options: HttpRequest = {}): Promise<HttpAnswer> {
  const deadline = new Deadline(options.totalMs ?? hostLimits.transferMs, options.signal);
  try {
    const answer = await lastAnswerFrom(url, options, deadline);
    // It may have broken off already.
    finished(answer.body, () => deadline.clear());
    return answer;
  } catch (error) {
    deadline.clear();
    throw error;
  }
}

/** Why a stream broke off, unless it was its reader that left. */
export function breakIn({ errored }: Readable): Error | undefined {
  return errored && codeOf(errored) !== 'ABORT_ERR' ? errored : undefined;
}

/** Reads a body whole. It fails with a plain error, as the request would have, and not as a file. */
export function textOf(body: Readable, bytesMax?: number): Promise<string> {
  return readText(body, 'its answer', bytesMax).catch((error: Error) => {
    throw breakIn(body) ?? new Error(error.message.replace(/^Cannot/, 'cannot').replace(/\.$/, ''));
  });
}

/** Drops a body. One that came along with its headers is read first, which saves the connection. */
export function discard({ body }: HttpAnswer): void {
  body.resume();
  setImmediate(() => body.destroy());
}

/** Ends the stream with an error if it is not read to its end in time. */
export function withDeadline(stream: Readable, timeoutMs: number): Readable {
  const timer = setTimeout(() => stream.destroy(new Error('no answer in time')), timeoutMs).unref();
  finished(stream, () => clearTimeout(timer));
  return stream;
}
