// What the public documents share: their two lifetimes, and the answer to a range query.
import type { ProofData } from '@quorate/host/files';
import { hostLimits } from '@quorate/host/system';

/** A lasting document never changes, and may be cached for ever. */
export type PublicDocument = ({ json: unknown } | { data: ProofData }) & { isLasting: boolean };

export function numberIn(text: string | null | undefined): number | undefined {
  const isNumber = /^(0|[1-9]\d*)$/.test(text ?? '') && Number.isSafeInteger(Number(text));
  return isNumber ? Number(text) : undefined;
}

export function changing(json: unknown): PublicDocument | undefined {
  return json === undefined ? undefined : { json, isLasting: false };
}

export function lasting(json: unknown): PublicDocument | undefined {
  return json === undefined ? undefined : { json, isLasting: true };
}

/**
 * From `from` to `to`, both included, or up to an item that is not there. `next` says where to go on
 * if the answer was cut short for its length.
 */
export function range<T>(
  query: URLSearchParams,
  bounds: { first: number; last: number },
  read: (at: number) => T | undefined,
): { items: T[]; next: number | null } | undefined {
  const from = query.has('from') ? numberIn(query.get('from')) : bounds.first;
  const to = query.has('to') ? numberIn(query.get('to')) : bounds.last;
  if (from === undefined || to === undefined) return undefined;
  const first = Math.max(from, bounds.first);
  const last = Math.min(to, bounds.last);
  const end = Math.min(last, first + hostLimits.rangeMax - 1);
  const items: T[] = [];
  for (let at = first; at <= end; at++) {
    const item = read(at);
    if (item === undefined) return { items, next: null };
    items.push(item);
  }
  return { items, next: end < last ? end + 1 : null };
}
