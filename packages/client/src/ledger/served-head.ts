import { entryHashOf } from '@quorate/protocol';
import type { Reader } from '../documents/readers.js';
import { type Batch, isJump } from './batch.js';
import { checkHead, type Head } from './replay.js';

/**
 * `replay` checks the head when it comes to that height. One that a jump passed over may only be a
 * moment old, so a later head is then compared with the entries from the snapshot on.
 */
export class ServedHead {
  readonly #reader: Reader;
  /** Undefined unless a head was passed over and none has been right since. */
  #sinceJump: Map<number, Omit<Head, 'quorum'>> | undefined;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  follow(batch: Batch, claimed: Head): void {
    const { before, decisions, ledger, snapshot } = batch;
    if (isJump(batch) && before.height < claimed.height && claimed.height < ledger.height) {
      this.#sinceJump = new Map();
    }
    if (snapshot) this.#sinceJump?.set(snapshot.state.height, snapshot.state);
    const { snapshotHeight } = ledger;
    for (const { entry } of decisions) {
      const { height } = entry;
      this.#sinceJump?.set(height, { height, head: entryHashOf(entry), snapshotHeight });
    }
  }

  /** Names the flaw, as long as no head has been borne out. */
  look(claimed: Head): string | undefined {
    if (!this.#sinceJump) return undefined;
    const position = this.#sinceJump.get(claimed.height);
    if (!position) return 'ledger/head is older than ledger/snapshot.';
    checkHead(this.#reader, claimed, position);
    this.#sinceJump = undefined;
    return undefined;
  }
}
