// Reads LevelDB's log format (its doc/log_format.md), which holds both recent writes and the manifest.
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { checksumOf } from './checksum.js';

const blockBytes = 32 * 1024;
const headerBytes = 7;
const sectorBytes = 512;
const fragmentTypes = { whole: 1, first: 2, middle: 3, last: 4 };
const batchHeaderBytes = 12;

export interface LogFile {
  /** Those that are intact, in order. */
  records: Buffer[];
  /** Where the first bytes lie that were once written whole, and are no longer. */
  damagedAt: number | undefined;
  /** It ends within a record, as after a crash in mid-write, or a cut. */
  isCut: boolean;
}

function blockEndAfter(at: number): number {
  return at - (at % blockBytes) + blockBytes;
}

function hasChecksum(bytes: Buffer, at: number, end: number): boolean {
  return bytes.readUInt32LE(at) === checksumOf(bytes.subarray(at + headerBytes - 1, end));
}

function claimedEndOf(bytes: Buffer, at: number): number {
  return at + headerBytes + bytes.readUInt16LE(at + 4);
}

function hasSoundHeader(bytes: Buffer, at: number): boolean {
  const type = bytes[at + headerBytes - 1] ?? 0;
  const isKnown = type >= fragmentTypes.whole && type <= fragmentTypes.last;
  return isKnown && claimedEndOf(bytes, at) <= blockEndAfter(at);
}

function fragmentAt(bytes: Buffer, at: number): { type: number; data: Buffer } | undefined {
  if (!hasSoundHeader(bytes, at)) return undefined;
  const end = claimedEndOf(bytes, at);
  if (end > bytes.length || !hasChecksum(bytes, at, end)) return undefined;
  return {
    type: bytes.readUInt8(at + headerBytes - 1),
    data: bytes.subarray(at + headerBytes, end),
  };
}

/** Whether the fragment at `at` runs past the file's end, and not because its length should be `end`. */
function isCutFragment(bytes: Buffer, at: number, end: number): boolean {
  const isOverlong = hasSoundHeader(bytes, at) && claimedEndOf(bytes, at) > bytes.length;
  return isOverlong && !hasChecksum(bytes, at, end);
}

/** Whether a crash could have left these last bytes: too few of them, or a sector never written. */
function isUnfinishedWrite(bytes: Buffer, at: number): boolean {
  if (at + headerBytes > bytes.length || isCutFragment(bytes, at, bytes.length)) return true;
  const lastSector = bytes.length - 1 - ((bytes.length - 1) % sectorBytes);
  return bytes.subarray(Math.max(at, lastSector)).every((byte) => byte === 0);
}

export function readLogFile(bytes: Buffer): LogFile {
  const records: Buffer[] = [];
  let damagedAt: number | undefined;
  let unreadableSince: number | undefined;
  let parts: Buffer[] | undefined;
  let at = 0;
  while (at < bytes.length) {
    const isPadding = blockEndAfter(at) - at < headerBytes;
    const fragment = isPadding ? undefined : fragmentAt(bytes, at);
    // A value within a write that was cut off may look like a fragment.
    if (!fragment || (unreadableSince !== undefined && isCutFragment(bytes, unreadableSince, at))) {
      // LevelDB would drop the rest of the block. Trying each byte finds the next record.
      if (!isPadding) unreadableSince ??= at;
      at++;
      continue;
    }
    const { type, data } = fragment;
    const isStart = type === fragmentTypes.whole || type === fragmentTypes.first;
    const isInPlace = isStart === (parts === undefined);
    if (unreadableSince !== undefined || !isInPlace) {
      damagedAt ??= unreadableSince ?? at;
      unreadableSince = undefined;
      parts = undefined;
    }
    if (isStart) parts = [];
    parts?.push(data);
    if (parts && (type === fragmentTypes.whole || type === fragmentTypes.last)) {
      records.push(Buffer.concat(parts));
      parts = undefined;
    }
    at += headerBytes + data.length;
  }
  if (unreadableSince !== undefined && !isUnfinishedWrite(bytes, unreadableSince)) {
    damagedAt ??= unreadableSince;
  }
  return { records, damagedAt, isCut: unreadableSince !== undefined || parts !== undefined };
}

/** LevelDB numbers every key that it writes. A batch has `count` numbers from `first` on. */
export function sequenceOf(batch: Buffer): { first: number; count: number } {
  return { first: Number(batch.readBigUInt64LE(0)), count: batch.readUInt32LE(8) };
}

export function* putsIn(batch: Buffer): Iterable<[key: Uint8Array, value: Uint8Array]> {
  const reader = new BinaryReader(batch.subarray(batchHeaderBytes));
  while (reader.pos < reader.len) {
    const isPut = reader.uint32() === 1;
    const key = reader.bytes();
    if (isPut) yield [key, reader.bytes()];
  }
}
