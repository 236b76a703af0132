import type { Answer, Report, Submission } from '@quorate/protocol';
import type { Runner } from './runner.js';

const ownRequestMs = 10 * 60_000;

/** What the node asks of its own member: for its sources, and for senders on its HTTP port. */
export class OwnCalls {
  readonly #runner: Runner;
  readonly #waiting = new Map<number, (answer: Answer | undefined) => void>();
  /** Clients' tickets count upwards from 1. */
  #nextTicket = -1;

  constructor(runner: Runner) {
    this.#runner = runner;
  }

  /** Leads a request. There is no answer if it is withdrawn, or could not be handled. */
  submit(
    sender: string,
    order: Pick<Submission, 'request' | 'proof'> & { timeoutMs?: number },
    withdrawn?: AbortSignal,
  ): Promise<Answer | undefined> {
    const ticket = this.#nextTicket--;
    const submission = { timeoutMs: ownRequestMs, ...order, ticket, patient: false };
    void this.#runner.push(sender, { type: 'submit', ...submission });
    withdrawn?.addEventListener('abort', () => {
      this.settle(ticket, undefined);
      void this.#runner.push(sender, { type: 'cancel', ticket });
    });
    return this.#answerTo(ticket);
  }

  async report(): Promise<Report | undefined> {
    const ticket = this.#nextTicket--;
    void this.#runner.push('reports', { type: 'report', ticket });
    const answer = await this.#answerTo(ticket);
    return answer?.type === 'report' ? answer.report : undefined;
  }

  settle(ticket: number, answer: Answer | undefined): void {
    this.#waiting.get(ticket)?.(answer);
    this.#waiting.delete(ticket);
  }

  #answerTo(ticket: number): Promise<Answer | undefined> {
    return new Promise((resolve) => this.#waiting.set(ticket, resolve));
  }
}
