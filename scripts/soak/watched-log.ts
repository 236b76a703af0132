import { deepStrictEqual, ok } from 'node:assert';
import { TestLog, verifyCosignature } from '../../test/support/tlog.js';

/** A transparency log that remembers what the witness has said of it, and holds it to that. */
export class WatchedLog extends TestLog {
  /** The greatest size that anyone has seen cosigned. */
  cosignedSize = 0;
  /** By size, the times of its cosignatures. */
  readonly #seconds = new Map<number, number[]>();
  /** By member, the size that its monitoring route last showed. */
  readonly #shown = new Map<string, number>();

  takeCosignature(witnessKey: string, size: number, line: string): void {
    const seconds = verifyCosignature(witnessKey, this.note(size), line);
    ok(seconds, `${this.origin} at size ${size} is not cosigned by ${line}`);
    this.#seconds.set(size, [...(this.#seconds.get(size) ?? []), seconds]);
    this.cosignedSize = Math.max(this.cosignedSize, size);
  }

  /** Takes what a member's monitoring route shows, which is nothing at first. Returns its size. */
  takeShown(witnessKey: string, member: string, note: string | undefined): number {
    const size = Number(note?.split('\n')[1] ?? 0);
    const before = this.#shown.get(member) ?? 0;
    ok(size >= before, `${this.origin} went back from ${before} to ${size} on ${member}`);
    this.#shown.set(member, size);
    if (note === undefined) return size;
    const own = this.note(size);
    deepStrictEqual(note.slice(0, own.length), own, `${this.origin} on ${member}`);
    this.takeCosignature(witnessKey, size, note.slice(own.length));
    return size;
  }

  /** No size was cosigned later than a greater one. */
  checkOrder(): void {
    let latest = 0;
    for (const [size, seconds] of [...this.#seconds].sort(([left], [right]) => left - right)) {
      ok(Math.min(...seconds) >= latest, `${this.origin} went back after size ${size}`);
      latest = Math.max(...seconds);
    }
  }
}
