import { write } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { type Logger, pino } from 'pino';
import { codeOf } from '../system/errors.js';
import { hostLimits } from '../system/limits.js';

const standardOutput = 1;
const newline = 0x0a;
const retryMs = 100;
const flushMs = 1000;

const writeBytes = promisify(write);

/**
 * Standard output that never holds up the process. Lines that cannot be written are dropped and
 * counted. pino's own destinations block, or wait for the reader at exit, however long it takes.
 */
export class LogOutput {
  droppedLines = 0;
  droppedAt = Number.NEGATIVE_INFINITY;
  #waiting: string[] = [];
  #waitingLength = 0;
  #writing: Promise<void> | undefined;
  /** A failed write ended in the middle of a line. */
  #isLineCut = false;

  write(line: string): void {
    if (this.#waitingLength + line.length > hostLimits.unwrittenLogBytesMax) {
      this.#countDropped(1);
      return;
    }
    this.#waiting.push(line);
    this.#waitingLength += line.length;
    this.#writing ??= this.#writeWaiting();
  }

  /** Gives the last lines a moment to get out. */
  async flush(): Promise<void> {
    const patience = new AbortController();
    const { signal } = patience;
    await Promise.race([this.#writing, sleep(flushMs, undefined, { signal })]);
    patience.abort();
  }

  async #writeWaiting(): Promise<void> {
    while (this.#waiting.length > 0) {
      const text = this.#waiting.join('');
      this.#waiting = [];
      await this.#writeWhole(Buffer.from(text));
      this.#waitingLength -= text.length;
    }
    this.#writing = undefined;
  }

  async #writeWhole(lines: Buffer): Promise<void> {
    let rest = lines;
    while (rest.length > 0) {
      try {
        if (this.#isLineCut) await writeBytes(standardOutput, Buffer.of(newline));
        this.#isLineCut = false;
        rest = rest.subarray((await writeBytes(standardOutput, rest)).bytesWritten);
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') return this.#drop(lines, rest);
        await sleep(retryMs, undefined, { ref: false });
      }
    }
  }

  #drop(lines: Buffer, unwritten: Buffer): void {
    const lastWritten = lines[lines.length - unwritten.length - 1] ?? newline;
    this.#isLineCut ||= lastWritten !== newline;
    this.#countDropped(unwritten.filter((byte) => byte === newline).length);
  }

  #countDropped(lines: number): void {
    this.droppedLines += lines;
    this.droppedAt = performance.now();
  }
}

/** Logs JSON lines to standard output for as long as `work` takes. */
export async function withLog(
  level: string,
  work: (log: Logger, output: LogOutput) => Promise<void>,
): Promise<void> {
  const output = new LogOutput();
  try {
    await work(pino({ level }, output), output);
  } finally {
    await output.flush();
  }
}
