import { setImmediate } from 'node:timers/promises';
import type { Event, Member, Output } from '@quorate/protocol';

/** How long steps may follow each other before sockets and timers get a turn. */
const sliceMs = 5;

export interface Effects {
  /** Resolves once the step's writes are on disk. */
  persist(output: Output): Promise<void>;
  act(output: Output): void;
  /** After a failed write or a broken invariant, the member's memory cannot be trusted. */
  fail(error: unknown): void;
}

interface Queued {
  event: Event;
  done(): void;
}

/** Steps a member one event at a time, with the disk before the wire (rule 4). */
export class Runner {
  readonly #member: Pick<Member, 'step'>;
  readonly #effects: Effects;
  /** Senders take turns, so a flood from one delays another by one event at most. */
  readonly #queues = new Map<string, Queued[]>();
  #running: Promise<void> | undefined;
  #isStopped = false;

  constructor(member: Pick<Member, 'step'>, effects: Effects) {
    this.#member = member;
    this.#effects = effects;
  }

  /** Resolves when the event has been handled. */
  push(sender: string, event: Event): Promise<void> {
    if (this.#isStopped) return Promise.resolve();
    return new Promise((done) => {
      const queue = this.#queues.get(sender) ?? [];
      queue.push({ event, done });
      this.#queues.set(sender, queue);
      this.#running ??= this.#run();
    });
  }

  queuedFrom(sender: string): number {
    return this.#queues.get(sender)?.length ?? 0;
  }

  /** Lets the step under way finish, and takes no other. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#running;
  }

  #next(): Queued | undefined {
    const [first] = this.#queues;
    if (!first || this.#isStopped) return undefined;
    const [sender, queue] = first;
    this.#queues.delete(sender);
    if (queue.length > 1) this.#queues.set(sender, queue);
    return queue.shift();
  }

  async #run(): Promise<void> {
    let sliceStart = performance.now();
    try {
      for (let next = this.#next(); next; next = this.#next()) {
        const now = { wallMs: Date.now(), steadyMs: performance.now() };
        const output = await this.#member.step(next.event, now);
        await this.#effects.persist(output);
        this.#effects.act(output);
        next.done();
        if (performance.now() - sliceStart < sliceMs) continue;
        await setImmediate();
        sliceStart = performance.now();
      }
    } catch (error) {
      this.#isStopped = true;
      this.#effects.fail(error);
    }
    this.#running = undefined;
  }
}
