import type { Attestation } from '@quorate/core';
import { TestLog } from '../../test/support/logs.js';
import { type Soak, tolerate } from './soak.js';

export const namespace = 'soak';

/** An akd directory that sends each epoch until it is signed. */
export class Publisher {
  readonly acknowledged: Attestation[] = [];
  readonly #soak: Soak;
  readonly #log = new TestLog('soak');

  constructor(soak: Soak) {
    this.#soak = soak;
  }

  /** False if the soak ended first. */
  async publishNext(): Promise<boolean> {
    // Now and then a proof too large for a message, which goes through the spool.
    const blob = this.#log.next((this.acknowledged.length + 1) % 100 === 20 ? 1900 : 2);
    while (!this.#soak.isOver) {
      const attestation = await this.#soak.cluster.submit(namespace, blob).catch(tolerate);
      if (!attestation) continue;
      this.acknowledged.push(attestation);
      return true;
    }
    return false;
  }
}
