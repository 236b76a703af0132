import type { Hex } from '@quorate/core';
import { hostLimits } from '../system/limits.js';

/** What one key may make this node read. It outlasts connections, so reconnecting gains nothing. */
export class Allowance {
  readonly #bytesPerSecond: number;
  #balanceBytes: number = hostLimits.allowanceBytesMax;
  #countedAt = performance.now();

  constructor(bytesPerSecond: number) {
    this.#bytesPerSecond = bytesPerSecond;
  }

  /** How long until the key is out of debt. */
  get waitMs(): number {
    this.#refill();
    return Math.max(0, (-this.#balanceBytes / this.#bytesPerSecond) * 1000);
  }

  charge(bytes: number): void {
    this.#refill();
    this.#balanceBytes -= bytes;
  }

  #refill(): void {
    const now = performance.now();
    const earned = ((now - this.#countedAt) / 1000) * this.#bytesPerSecond;
    this.#balanceBytes = Math.min(this.#balanceBytes + earned, hostLimits.allowanceBytesMax);
    this.#countedAt = now;
  }
}

/** Only keys that the ledger knows get this far, which bounds their number. */
export class Allowances {
  readonly #bytesPerSecond: number;
  readonly #byKey = new Map<Hex, Allowance>();

  constructor(bytesPerSecond: number) {
    this.#bytesPerSecond = bytesPerSecond;
  }

  of(key: Hex): Allowance {
    const allowance = this.#byKey.get(key) ?? new Allowance(this.#bytesPerSecond);
    this.#byKey.set(key, allowance);
    return allowance;
  }
}
