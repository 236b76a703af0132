// Reads LevelDB's table format (its doc/table_format.md). No block is parsed before its checksum holds.
import { BinaryReader } from '@bufbuild/protobuf/wire';
import snappy from 'snappyjs';
import { checksumOf } from './checksum.js';

const footerBytes = 48;
const magic = 0xdb4775248b80fb57n;
/** A byte for the compression, and the checksum. */
const trailerBytes = 5;

/** A key in a table ends in this many bytes, with its sequence number and whether it was deleted. */
export const keySuffixBytes = 8;

/** Still compressed, and with the byte that says so. */
type Block = Buffer;

export interface TableFile {
  /** The data blocks that are intact, in order. */
  blocks: Block[];
  isIntact: boolean;
}

function blockAt(bytes: Buffer, handle: BinaryReader): Block | undefined {
  const start = Number(handle.uint64());
  const end = start + Number(handle.uint64());
  if (end + trailerBytes > bytes.length) return undefined;
  const block = bytes.subarray(start, end + 1);
  return checksumOf(block) === bytes.readUInt32LE(end + 1) ? block : undefined;
}

export function* entriesIn(block: Block): Iterable<[key: Buffer, value: Buffer]> {
  const stored = block.subarray(0, -1);
  const content = block.at(-1) === 0 ? stored : snappy.uncompress(stored);
  const restarts = content.readUInt32LE(content.length - 4);
  const end = content.length - 4 * (restarts + 1);
  let key: Buffer = Buffer.alloc(0);
  for (let at = 0; at < end; ) {
    const lengths = new BinaryReader(content.subarray(at, end));
    const [shared, own, valueBytes] = [lengths.uint32(), lengths.uint32(), lengths.uint32()];
    const valueAt = at + lengths.pos + own;
    key = Buffer.concat([key.subarray(0, shared), content.subarray(valueAt - own, valueAt)]);
    at = valueAt + valueBytes;
    yield [key, content.subarray(valueAt, at)];
  }
}

function blocksListedIn(bytes: Buffer, index: Block | undefined): (Block | undefined)[] {
  if (!index) return [undefined];
  return Array.from(entriesIn(index), ([, handle]) => blockAt(bytes, new BinaryReader(handle)));
}

export function readTableFile(bytes: Buffer): TableFile {
  try {
    const footer = new BinaryReader(bytes.subarray(-footerBytes));
    const filters = blocksListedIn(bytes, blockAt(bytes, footer));
    const data = blocksListedIn(bytes, blockAt(bytes, footer));
    const hasMagic = bytes.readBigUInt64LE(bytes.length - 8) === magic;
    return {
      blocks: data.filter((block) => block !== undefined),
      isIntact: hasMagic && !filters.includes(undefined) && !data.includes(undefined),
    };
  } catch {
    // The footer has no checksum, and may hold anything.
    return { blocks: [], isIntact: false };
  }
}
