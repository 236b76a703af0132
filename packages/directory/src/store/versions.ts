import { toHex } from '@quorate/core';
import type { NameVersion } from '@quorate/core/lookup';
import { type Database, padded, type Write } from './database.js';

export interface StoredVersion extends NameVersion {
  /** The value is then empty. */
  isPruned: boolean;
}

const numberBytes = 6;
/** Follows a version's epoch and precedes its value, so that an empty value is not a pruned one. */
const valueMark = Uint8Array.of(1);
const latestPrefix = 'latest/';

function versionKey(name: Uint8Array, version: number): string {
  return `version/${toHex(name)}/${padded(version)}`;
}

function numbered(number: number, ...rest: Uint8Array[]): Uint8Array {
  const head = Buffer.alloc(numberBytes);
  head.writeUIntBE(number, 0, numberBytes);
  return Buffer.concat([head, ...rest]);
}

function numberIn(bytes: Uint8Array): number {
  return Buffer.from(bytes.subarray(0, numberBytes)).readUIntBE(0, numberBytes);
}

/** The values that each name has had. */
export class Versions {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  static writesFor(name: Uint8Array, { version, epoch, value }: NameVersion): Write[] {
    return [
      [versionKey(name, version), numbered(epoch, valueMark, value)],
      [latestPrefix + toHex(name), numbered(version)],
    ];
  }

  static pruningOf(name: Uint8Array, { version, epoch }: StoredVersion): Write {
    return [versionKey(name, version), numbered(epoch)];
  }

  /** Newest first, as the name stood at that epoch. */
  *of(name: Uint8Array, atEpoch: number): Generator<StoredVersion> {
    const latest = this.#database.get(latestPrefix + toHex(name));
    for (let version = latest ? numberIn(latest) : 0; version > 0; version--) {
      const stored = this.#database.require(versionKey(name, version));
      const epoch = numberIn(stored);
      if (epoch > atEpoch) continue;
      const value = new Uint8Array(stored.subarray(numberBytes + valueMark.length));
      yield { version, epoch, value, isPruned: stored.length === numberBytes };
    }
  }

  async *namesThatChanged(): AsyncGenerator<Uint8Array> {
    for await (const [key, latest] of this.#database.entries(latestPrefix)) {
      if (numberIn(latest) > 1) yield Buffer.from(key.slice(latestPrefix.length), 'hex');
    }
  }
}
