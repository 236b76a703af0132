// Adds up the records of LevelDB's manifest (its db/version_edit.cc): which files make the store.
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { keySuffixBytes } from './table-file.js';

const tags = {
  comparator: 1,
  logNumber: 2,
  nextFileNumber: 3,
  lastSequence: 4,
  compactPointer: 5,
  deletedFile: 6,
  newFile: 7,
  previousLogNumber: 9,
};

export interface ListedTable {
  bytes: number;
  firstKey: Uint8Array;
  /** A sequence number that the table is known to hold. */
  sequence: number;
}

export interface Manifest {
  /** Logs from this number on hold what no table has yet. */
  logNumber: number;
  lastSequence: number;
  tables: Map<number, ListedTable>;
}

function sequenceIn(key: Uint8Array): number {
  return Number(Buffer.from(key.subarray(-keySuffixBytes)).readBigUInt64LE() >> 8n);
}

function applyField(manifest: Manifest, reader: BinaryReader): void {
  const number = (): number => Number(reader.uint64());
  const tag = reader.uint32();
  const hasLevel = [tags.compactPointer, tags.deletedFile, tags.newFile].includes(tag);
  if (hasLevel) number();
  switch (tag) {
    case tags.logNumber:
      manifest.logNumber = number();
      break;
    case tags.lastSequence:
      manifest.lastSequence = number();
      break;
    case tags.deletedFile:
      manifest.tables.delete(number());
      break;
    case tags.newFile: {
      const [file, bytes, firstKey, lastKey] = [number(), number(), reader.bytes(), reader.bytes()];
      manifest.tables.set(file, { bytes, firstKey, sequence: sequenceIn(lastKey) });
      break;
    }
    case tags.comparator:
    case tags.compactPointer:
      reader.bytes();
      break;
    case tags.nextFileNumber:
    case tags.previousLogNumber:
      number();
      break;
    default:
      throw new RangeError(`unknown tag ${tag}`);
  }
}

/** Undefined if the records are not a manifest's, or end before they name a log. */
export function readManifest(records: Buffer[]): Manifest | undefined {
  const manifest: Manifest = { logNumber: 0, lastSequence: 0, tables: new Map() };
  try {
    for (const record of records) {
      const reader = new BinaryReader(record);
      while (reader.pos < reader.len) applyField(manifest, reader);
    }
  } catch {
    return undefined;
  }
  return manifest.logNumber > 0 ? manifest : undefined;
}
