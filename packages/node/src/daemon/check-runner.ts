import { QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { type Check, type Event, type Refusal, refusalOf } from '@quorate/protocol';
import type { Logger } from 'pino';
import { examineAll } from '../enrollment/examiner.js';
import type { Auditors } from '../log-kinds/index.js';
import { warnSparingly } from '../logging/lines.js';

interface Dependencies {
  identity: Identity;
  log: Logger;
  auditors: Auditors;
  deliver(event: Event): Promise<void>;
  onError(error: unknown): void;
}

/** Does the slow checks that the member asks for, and tells it each verdict. */
export class CheckRunner {
  readonly #deps: Dependencies;
  readonly #running = new Map<number, AbortController>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  async run(check: Check): Promise<void> {
    const { identity, log, auditors, deliver } = this.#deps;
    const { checkId } = check;
    const cancel = new AbortController();
    this.#running.set(checkId, cancel);
    let refusal: Refusal | null = null;
    try {
      if (check.type === 'exam') await examineAll(identity, check, cancel.signal);
      else await auditors[check.namespace.log.kind].checkRequested(check, cancel.signal);
    } catch (error) {
      if (cancel.signal.aborted) return;
      refusal = refusalOf(error instanceof QuorateError ? error : this.#contain(check, error));
      warnSparingly(log, { code: refusal.code, leader: check.leader.name }, refusal.message);
    } finally {
      this.#running.delete(checkId);
    }
    await deliver({ type: 'checked', checkId, refusal });
  }

  /** A check that threw has no verdict, and may be asked for again. */
  #contain({ type }: Check, error: unknown): QuorateError {
    this.#deps.onError(error);
    const code = type === 'proof' ? 'proof-unavailable' : 'unreachable';
    return new QuorateError(code, 'The check failed with an internal error.');
  }

  cancel(checkId: number): void {
    this.#running.get(checkId)?.abort();
  }

  cancelAll(): void {
    for (const cancel of this.#running.values()) cancel.abort();
  }
}
