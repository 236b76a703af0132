import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';

/** Gives up if the answer does not begin in time. Whoever reads the body must watch that for stalls. */
export async function fetchPromptly(
  request: URL | Request,
  init: RequestInit & { signal?: AbortSignal },
  timeoutMs: number,
): Promise<Response> {
  const cancel = new AbortController();
  const abort = (): void => cancel.abort(new Error('no answer in time'));
  const timer = setTimeout(abort, timeoutMs);
  init.signal?.addEventListener('abort', abort);
  try {
    init.signal?.throwIfAborted();
    return await fetch(request, { ...init, signal: cancel.signal });
  } finally {
    clearTimeout(timer);
    init.signal?.removeEventListener('abort', abort);
  }
}

export function bodyOf({ body }: Response): Readable {
  return body ? Readable.fromWeb(body as ReadableStream) : Readable.from([]);
}

/** Ends the stream with an error if it is not read to its end in time. */
export function withDeadline(stream: Readable, timeoutMs: number): Readable {
  const timer = setTimeout(() => stream.destroy(new Error('no answer in time')), timeoutMs).unref();
  return stream.once('close', () => clearTimeout(timer));
}
