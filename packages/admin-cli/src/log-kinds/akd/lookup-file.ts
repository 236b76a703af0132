import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { fromHex } from '@quorate/core/bytes';
import { QuorateError } from '@quorate/core/errors';
import { decodeText } from '@quorate/host/files';
import { cannotRead } from '@quorate/host/system';

/** Room for a history of thousands of versions, in hex. */
const fileBytesMax = 64 * 2 ** 20;

/** The tags of an epoch and of a value. Every proof holds them, and no text does. */
const protobufTags = [0x08, 0x12];

/** Reads a lookup or history, saved as protobuf or as hex text. */
export async function readLookupFile(path: string): Promise<Uint8Array> {
  const bytes = await readBounded(path);
  return protobufTags.some((tag) => bytes.includes(tag))
    ? bytes
    : parseHexText(decodeText(bytes, path), path);
}

async function readBounded(path: string): Promise<Uint8Array> {
  try {
    const bytes = await buffer(createReadStream(path, { end: fileBytesMax }));
    if (bytes.length > fileBytesMax) throw new Error('it is too large');
    return bytes;
  } catch (error) {
    throw cannotRead(path, error);
  }
}

function parseHexText(text: string, path: string): Uint8Array {
  const refuse = (fault: string): QuorateError =>
    new QuorateError(
      'proof-malformed',
      `${path} ${fault}. It must hold akd's protobuf, as it is or in hex.`,
    );
  const hex = text
    .replace(/\b0x/gi, '')
    .replace(/[\s\u200b]/g, '')
    .replace(/^(["'])(.*)\1$/, '$2');
  const stray = /[^0-9a-f]/iu.exec(hex)?.[0];
  if (stray) throw refuse(`is text with ${JSON.stringify(stray)} in it, which is no hex digit`);
  if (hex === '') throw refuse('is empty');
  if (hex.length % 2 === 1) throw refuse('has an odd number of hex digits');
  return fromHex(hex);
}
