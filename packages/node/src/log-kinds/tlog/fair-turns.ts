import { setImmediate } from 'node:timers/promises';

type Waiter = () => void;

/** Moves the first of a map to its end, and returns it. */
function rotate<T>(map: Map<string, T>): T | undefined {
  const [first] = map;
  if (!first) return undefined;
  map.delete(first[0]);
  map.set(...first);
  return first[1];
}

/** Resolves as `work` does, unless the signal fires first. Then nothing of the caller is kept. */
export function unlessGone<T>(work: Promise<T>, gone: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const leave = (): void => reject(gone.reason);
    if (gone.aborted) leave();
    gone.addEventListener('abort', leave, { once: true });
    work.then(resolve, reject).finally(() => gone.removeEventListener('abort', leave));
  });
}

/**
 * Gives each request a turn of the event loop, so that votes pass between. Senders take turns, and
 * so do the logs of one sender, which may be a proxy. A flood thus holds up only its own line.
 */
export class FairTurns {
  readonly #lines = new Map<string, Map<string, Set<Waiter>>>();
  #isServing = false;

  async take(sender: string, origin: string, gone: AbortSignal): Promise<void> {
    const ofSender = this.#lines.get(sender) ?? new Map<string, Set<Waiter>>();
    const line = ofSender.get(origin) ?? new Set();
    this.#lines.set(sender, ofSender.set(origin, line));
    let waiter: Waiter = () => undefined;
    const turn = new Promise<void>((resume) => {
      waiter = resume;
    });
    line.add(waiter);
    if (!this.#isServing) void this.#serve();
    try {
      await unlessGone(turn, gone);
    } finally {
      line.delete(waiter);
      if (line.size === 0) ofSender.delete(origin);
      if (ofSender.size === 0) this.#lines.delete(sender);
    }
  }

  async #serve(): Promise<void> {
    this.#isServing = true;
    while (this.#lines.size > 0) {
      await setImmediate();
      const ofSender = rotate(this.#lines);
      const [waiter] = (ofSender && rotate(ofSender)) ?? [];
      waiter?.();
    }
    this.#isServing = false;
  }
}
