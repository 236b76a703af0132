import type { Logger } from 'pino';
import type { Concern } from './status.js';

/** Members that start together miss each other at first, which is worth no line. */
const lastingMs = 3000;

/** Logs each concern once it has lasted, and again when it ends. */
export class ConcernLog {
  readonly #log: Logger;
  readonly #open = new Map<string, { concern: Concern; since: number; isLogged: boolean }>();

  constructor(log: Logger) {
    this.#log = log;
  }

  update(concerns: Concern[]): void {
    const now = performance.now();
    const present = new Map(
      concerns.map((one) => [`${one.code} ${one.severity} ${one.subject}`, one]),
    );
    for (const [key, { concern, isLogged }] of this.#open) {
      if (present.has(key)) continue;
      this.#open.delete(key);
      if (isLogged) this.#log.info(fieldsOf(concern), 'concern ended');
    }
    for (const [key, concern] of present) {
      const open = this.#open.get(key) ?? { concern, since: now, isLogged: false };
      this.#open.set(key, open);
      if (open.isLogged || now - open.since < lastingMs) continue;
      open.isLogged = true;
      this.#log.warn(fieldsOf(concern), concern.message);
    }
  }
}

function fieldsOf({ code, severity, subject }: Concern): object {
  return { concern: code, severity, subject };
}
