import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

/** At 150 ms one way, this still lets 100 MiB a second through. */
const heldBytesMax = 16 * 2 ** 20;

/** Delivers chunks in order, each after its own delay. The delays overlap, as on a long wire. */
export class DelayLine {
  readonly #to: Writable;
  #last: Promise<void> = Promise.resolve();
  #heldBytes = 0;

  constructor(to: Writable) {
    this.#to = to;
  }

  /** Resolves as soon as there is room for another chunk. */
  async send(chunk: Uint8Array, delayMs: number): Promise<void> {
    const due = delayMs > 0 ? sleep(delayMs) : undefined;
    this.#heldBytes += chunk.length;
    this.#last = Promise.all([this.#last, due]).then(async () => {
      await new Promise((resolve) => this.#to.write(chunk, resolve));
      this.#heldBytes -= chunk.length;
    });
    if (this.#heldBytes > heldBytesMax) await this.#last;
  }

  drained(): Promise<void> {
    return this.#last;
  }
}
