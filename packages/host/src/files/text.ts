// The one place that reads text which people may have saved, pasted or passed through a shell.
import { createReadStream } from 'node:fs';
import { QuorateError } from '@quorate/core/errors';
import { documentBounds, measureJson } from '@quorate/core/json-bounds';
import { cannotRead } from '../system/errors.js';
import { hostLimits } from '../system/limits.js';
import { describeJsonFault } from './json-fault.js';

/** UTF-16 without a mark shows in its zero bytes, since our formats start with ASCII. */
export function encodingOf([first, second]: Uint8Array): string {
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
  bytesMax: number = hostLimits.textBytesMax,
): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of stream) {
      bytes += chunk.length;
      if (bytes > bytesMax) throw new Error(`it has over ${bytesMax} bytes, which is the limit`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw cannotRead(name, error);
  }
  return decodeText(Buffer.concat(chunks), name);
}

export function readTextFile(path: string): Promise<string> {
  return readText(createReadStream(path), path);
}

/** For text of any length that Quorate wrote. No line is held beyond `lengthMax`. */
export async function* splitLines(
  chunks: AsyncIterable<string>,
  lengthMax: number,
): AsyncIterable<string> {
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = chunk.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    yield* lines;
    if (unfinished.length > lengthMax) throw new Error(`a line has over ${lengthMax} characters`);
  }
  if (unfinished !== '') yield unfinished;
}

export async function* readLines(path: string, lengthMax: number): AsyncIterable<string> {
  try {
    yield* splitLines(createReadStream(path, 'utf8'), lengthMax);
  } catch (error) {
    throw cannotRead(path, error);
  }
}

export function parseJson(text: string, name: string): unknown {
  if (text.trim() === '') throw new QuorateError('file-unreadable', `${name} is empty.`);
  const { excess } = measureJson(text, documentBounds);
  if (excess) throw new QuorateError('file-unreadable', `${name} ${excess}, which is the limit.`);
  try {
    return JSON.parse(text.trim());
  } catch {
    throw new QuorateError('file-unreadable', `${name} ${describeJsonFault(text)}.`);
  }
}
