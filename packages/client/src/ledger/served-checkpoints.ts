import { type Hex, QuorateError } from '@quorate/core';
import { reasonOf } from '@quorate/host/system';
import { type Ledger, witnessing } from '@quorate/protocol';
import type { Reader } from '../documents/readers.js';
import { type Batch, isJump } from './batch.js';
import { checkpointPathOf, inGroups, originHashesOf } from './document-paths.js';

/** Above any cosigned checkpoint. What is longer differs, however it ends. */
const noteBytesMax = 128 * 1024;

/** A log's cosigned checkpoint, or undefined for none. */
type Note = string | undefined;

interface Comparison {
  /** What the ledger has had for the log since the first look at it. */
  expected: Set<Note>;
  served: Set<Note>;
}

/**
 * Checks every `HEX/checkpoint`. A busy log's is always ahead of the entries that have been read, so
 * what was served is kept until later entries bear it out. One that is behind is never accepted.
 */
export class ServedCheckpoints {
  readonly #reader: Reader;
  readonly #unsettled = new Map<Hex, Comparison>();
  readonly #seen = new Set<Hex>();

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  follow(batch: Batch): void {
    if (this.#unsettled.size === 0) return;
    const { decisions, ledger } = batch;
    for (const originHash of isJump(batch) ? this.#unsettled.keys() : []) {
      this.#add(originHash, 'expected', witnessing.cosignedNoteOf(ledger, originHash));
    }
    for (const { entry, signature } of decisions) {
      const { request, height, timestamp } = entry;
      if (request.type !== 'checkpoint') continue;
      const line = witnessing.cosignatureLineFor(ledger, { height, timestamp, signature });
      this.#add(witnessing.originHashIn(request), 'expected', request.note + line);
    }
  }

  /** Reads those that are not settled, and names the first that remains so. */
  async look(ledger: Ledger): Promise<string | undefined> {
    for (const originHash of originHashesOf(ledger)) {
      if (this.#seen.has(originHash)) continue;
      this.#seen.add(originHash);
      const expected = new Set([witnessing.cosignedNoteOf(ledger, originHash)]);
      this.#unsettled.set(originHash, { expected, served: new Set() });
    }
    await inGroups([...this.#unsettled.keys()], async (originHash) => {
      this.#add(originHash, 'served', await this.#read(checkpointPathOf(originHash)));
    });
    const [first] = this.#unsettled;
    if (!first) return undefined;
    const [originHash, { served }] = first;
    const flaw = [...served].some((note) => note !== undefined)
      ? 'differs from the ledger'
      : 'is missing';
    return `${checkpointPathOf(originHash)} ${flaw}.`;
  }

  #add(originHash: Hex, side: keyof Comparison, note: Note): void {
    const comparison = this.#unsettled.get(originHash);
    comparison?.[side].add(note);
    if (comparison?.expected.has(note) && comparison.served.has(note)) {
      this.#unsettled.delete(originHash);
    }
  }

  async #read(path: string): Promise<Note> {
    const stream = await this.#reader.open(path);
    if (!stream) return undefined;
    const chunks: Buffer[] = [];
    let bytes = 0;
    try {
      for await (const chunk of stream) {
        chunks.push(chunk);
        bytes += chunk.length;
        if (bytes > noteBytesMax) break;
      }
    } catch (error) {
      const code = this.#reader.isRemote ? 'unreachable' : 'file-unreadable';
      throw new QuorateError(code, `${path} of ${this.#reader.name}: ${reasonOf(error)}.`);
    }
    // Not with `readText`, which forgives encodings that a monitor would not.
    return Buffer.concat(chunks).toString();
  }
}
