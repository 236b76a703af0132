import { setImmediate } from 'node:timers/promises';
import { invariant } from '@quorate/core';

type Action = () => void | Promise<void>;

const pollMs = 50;

/** Simulated time. Actions run one at a time, by time and then in the order they were scheduled. */
export class Scheduler {
  #nowMs = 0;
  /** Latest first, so that the next one is popped. */
  readonly #agenda: { atMs: number; action: Action }[] = [];

  get nowMs(): number {
    return this.#nowMs;
  }

  after(delayMs: number, action: Action): void {
    const atMs = this.#nowMs + delayMs;
    const index = this.#agenda.findLastIndex((planned) => planned.atMs > atMs) + 1;
    this.#agenda.splice(index, 0, { atMs, action });
  }

  /** Resumes a script, and holds time still until that script waits again. */
  wake(resume: () => void, delayMs = 0): void {
    this.after(delayMs, () => {
      resume();
      return setImmediate();
    });
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.wake(resolve, delayMs));
  }

  async until(condition: () => boolean): Promise<void> {
    while (!condition()) await this.sleep(pollMs);
  }

  /** Lets time pass until the script ends. The script may wait for nothing but this scheduler. */
  async run(script: () => Promise<void>): Promise<void> {
    let isOver = false;
    const outcome = script();
    const stop = (): void => {
      isOver = true;
    };
    outcome.then(stop, stop);
    await setImmediate();
    while (!isOver) {
      const next = this.#agenda.pop();
      invariant(next, 'something is left to happen while the script waits');
      this.#nowMs = next.atMs;
      const running = next.action();
      if (running) await running;
    }
    return outcome;
  }
}
