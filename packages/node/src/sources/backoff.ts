import { Throttled } from './bucket.js';

const firstMs = 250;
export const failureMsMax = 60_000;

/** How long to wait after that many failures in a row. Members that fail together spread out. */
export function backoffMs(failures: number, msMax: number, cause?: unknown): number {
  const ms = Math.min(firstMs * 2 ** (failures - 1), msMax) * (0.75 + Math.random() / 4);
  const throttled = [cause, (cause as Error | undefined)?.cause].find(
    (one) => one instanceof Throttled,
  );
  return Math.max(ms, throttled?.retryAfterMs ?? 0);
}
