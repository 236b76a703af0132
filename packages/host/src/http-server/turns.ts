import { setImmediate } from 'node:timers/promises';

export type NextTurn = () => Promise<void>;

/** Each caller waits for a turn of the event loop of its own, so that other work passes between. */
export function takeTurns(): NextTurn {
  let queue = Promise.resolve();
  return () => {
    queue = queue.then(() => setImmediate());
    return queue;
  };
}
