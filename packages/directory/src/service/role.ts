import { QuorateError } from '@quorate/core';
import type { Registry } from '../registry/registry.js';

/** What this process does for its directory just now. Any of them answers lookups. */
export class Role {
  readonly #isReadOnly: boolean;
  /** Set while this process is the writer. */
  registry: Registry | undefined;
  /** Why the last epoch, write or request for the lock failed. A later success clears it. */
  failure: QuorateError | undefined;
  failureCount = 0;

  constructor(isReadOnly: boolean) {
    this.#isReadOnly = isReadOnly;
  }

  get name(): 'writer' | 'standby' | 'reader' {
    if (this.#isReadOnly) return 'reader';
    return this.registry ? 'writer' : 'standby';
  }

  fail(failure: QuorateError): void {
    this.failure = failure;
    this.failureCount++;
  }

  requireRegistry(): Registry {
    if (this.registry) return this.registry;
    if (this.#isReadOnly) throw new QuorateError('read-only', 'The directory is open read-only.');
    throw new QuorateError('busy', 'This process is a standby. Ask the writer, or try again.');
  }
}
