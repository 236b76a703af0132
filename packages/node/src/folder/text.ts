// The one place that reads text which people may have saved, pasted or passed through a shell.
import { createReadStream } from 'node:fs';
import { QuorateError } from '@quorate/core';
import { hostLimits } from '../limits.js';
import { reasonOf } from '../system-errors.js';

export { reasonOf };

/** UTF-16 without a mark shows in its zero bytes, since our formats start with ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

export function decodeText(bytes: Uint8Array, name: string): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new QuorateError(
      'file-unreadable',
      `${name} is not UTF-8 or UTF-16 text. Save it as UTF-8.`,
    );
  }
}

export async function readText(
  stream: AsyncIterable<Buffer>,
  name: string,
  bytesMax: number = hostLimits.documentBytesMax,
): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of stream) {
      bytes += chunk.length;
      if (bytes > bytesMax) throw new Error('it is too large');
      chunks.push(chunk);
    }
  } catch (error) {
    throw new QuorateError('file-unreadable', `Cannot read ${name}: ${reasonOf(error)}.`);
  }
  return decodeText(Buffer.concat(chunks), name);
}

export function readTextFile(path: string): Promise<string> {
  return readText(createReadStream(path), path);
}

export function parseJson(text: string, name: string): unknown {
  if (text.trim() === '') throw new QuorateError('file-unreadable', `${name} is empty.`);
  try {
    return JSON.parse(text.trim());
  } catch (error) {
    // The parser's message may quote the text, which may be a secret; its position is safe.
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const line = position && text.trim().slice(0, Number(position)).split('\n').length;
    const where = line ? ` (line ${line})` : '';
    throw new QuorateError('file-unreadable', `${name} is not valid JSON${where}.`);
  }
}
