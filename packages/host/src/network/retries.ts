// When to ask a server again.
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../system/errors.js';

const firstMs = 250;
export const failureMsMax = 60_000;
const hiccupMsMax = 5000;
const retryAfterMsMax = 300_000;

/** The server is in passing trouble, and may have asked for a pause. */
export class Throttled extends Error {
  readonly retryAfterMs: number;

  constructor(status: number | string, retryAfterMs: number) {
    super(`it answered ${status}`);
    this.retryAfterMs = retryAfterMs;
  }
}

/** The error for an answer that is no success: `Throttled`, if its status says that it may pass. */
export function failureOf(
  { status, headers }: { status: number; headers: { 'retry-after'?: string } },
  detail = '',
): Error {
  const answered = `${status} ${detail}`.trim();
  if (status < 500 && status !== 408 && status !== 429) return new Error(`it answered ${answered}`);
  const seconds = Number(headers['retry-after']) || 0;
  return new Throttled(answered, Math.min(seconds * 1000, retryAfterMsMax));
}

/** How long to wait after that many failures in a row. Members that fail together spread out. */
export function backoffMs(failures: number, msMax: number, cause?: unknown): number {
  const ms = Math.min(firstMs * 2 ** (failures - 1), msMax) * (0.75 + Math.random() / 4);
  const throttled = [cause, (cause as Error | undefined)?.cause].find(
    (one) => one instanceof Throttled,
  );
  return Math.max(ms, throttled?.retryAfterMs ?? 0);
}

/** What a second try soon mends, unlike a refused connection, a long silence or a long pause. */
function isHiccup(error: unknown): boolean {
  if (error instanceof Throttled) return error.retryAfterMs <= hiccupMsMax;
  return codeOf(error) === 'ECONNRESET';
}

export interface Retries {
  triesMax?: number;
  mayPass?(error: unknown): boolean;
  signal?: AbortSignal;
}

export async function withRetries<T>(
  work: () => Promise<T>,
  { triesMax = 3, mayPass = isHiccup, signal }: Retries = {},
): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries >= triesMax || !mayPass(error)) throw error;
      await sleep(backoffMs(tries, failureMsMax, error), undefined, { signal });
    }
  }
}
