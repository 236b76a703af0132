// How an entry is dated. Dates never go back, except to undo one that wrong clocks put far ahead.
import { QuorateError } from '@quorate/core';
import { limits } from '../limits.js';
import type { Entry, Ledger } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';
import { featuresOf } from '../versions.js';
import { upgradeIn } from './upgrades.js';

/** Whether a date leads the clock by more than sound clocks can differ. */
export function isFarAhead(leadMs: number): boolean {
  return leadMs > limits.setBackMs;
}

/** An upgrade is dated by the rules that it brings, or a ledger far ahead would find it expired. */
function setsTimeBack(ledger: Ledger, request: Request, toMs: number): boolean {
  const features = featuresOf(upgradeIn(request) ?? ledger);
  return features.setsTimeBack && isFarAhead(ledger.timestamp - toMs);
}

export function timestampFor(ledger: Ledger, request: Request, nowMs: number): number {
  return setsTimeBack(ledger, request, nowMs) ? nowMs : Math.max(nowMs, ledger.timestamp);
}

export function checkDateFollows(ledger: Ledger, { request, timestamp }: Entry): void {
  if (timestamp === timestampFor(ledger, request, timestamp)) return;
  throw new QuorateError('timestamp-invalid', 'The entry is dated before the one it follows.');
}

/** Rule 2. An entry may repeat the last date, unless every sound clock would have set that back. */
export function checkDateIsNow(ledger: Ledger, entry: Entry, nowMs: number): void {
  const { request, timestamp, proposer } = entry;
  const latest = timestampFor(ledger, request, nowMs + limits.clockSkewMs);
  if (timestamp <= latest && timestamp >= nowMs - limits.clockSkewMs) return;
  const seconds = Math.round(Math.abs(timestamp - nowMs) / 1000);
  throw new QuorateError(
    'timestamp-invalid',
    `The timestamp from ${proposer} is ${seconds} s off this member's clock. Check both clocks.`,
  );
}

/** A ceremony that was begun under wrong clocks must not stay open until they come true. */
export function withDate(ledger: Ledger, timestamp: number): Ledger {
  const ceremonies = ledger.ceremonies.map((open) => ({
    ...open,
    expiresAt: Math.min(open.expiresAt, timestamp + limits.ceremonyMs),
  }));
  return { ...ledger, timestamp, ceremonies };
}
