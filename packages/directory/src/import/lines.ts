import { isUtf8 } from 'node:buffer';
import { encodingOf } from '@quorate/host/files';
import { cannotRead } from '@quorate/host/system';
import { FileFault } from './rows.js';

export interface Line {
  number: number;
  text: string;
}

export const lineLengthMax = 1024 * 1024;
export const jsonArrayStart = /^\s*\[\s*($|[{[\]]|"[^"]*"\s*[,\]])/;
export const jsonArrayProblem =
  "this is a JSON array, not one object on each line. Convert it with jq -c '.[]'.";

const signatureBytes = 4;
const otherFormats = new Map([
  ['504b0304', 'this is a spreadsheet or a zip file. Save it as CSV, or unpack it.'],
  ['d0cf11e0', 'this is an Excel workbook. Save it as CSV.'],
  ['1f8b', 'this is a gzip file. Unpack it with gunzip.'],
]);

/** The first chunk is long enough to tell the format, unless the file is shorter. */
async function* chunksOf(input: AsyncIterable<Uint8Array>, name: string): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  try {
    for await (const chunk of input) {
      const bytes: Buffer = Buffer.concat(start ? [start, chunk] : [chunk]);
      start = start && bytes.length < signatureBytes ? bytes : undefined;
      if (!start) yield bytes;
    }
  } catch (error) {
    throw cannotRead(name, error);
  }
  if (start) yield start;
}

function decoderFor(start: Buffer): TextDecoder | undefined {
  for (const [signature, problem] of otherFormats) {
    if (start.toString('hex', 0, signatureBytes).startsWith(signature)) {
      throw new FileFault(1, problem);
    }
  }
  const encoding = encodingOf(start);
  return encoding === 'utf-8' ? undefined : new TextDecoder(encoding);
}

function checkLine(text: string, number: number): void {
  if (text.includes('\0')) {
    throw new FileFault(number, 'this is not text. Save the file as CSV or JSON Lines in UTF-8.');
  }
  if (text.length <= lineLengthMax) return;
  const tooLong = 'the line is longer than 1 MiB. Put each row on a line of its own.';
  const isArray = jsonArrayStart.test(text.replace(/^\xef\xbb\xbf/, ''));
  throw new FileFault(number, isArray ? jsonArrayProblem : tooLong);
}

function decodeUtf8(rawBytes: string, number: number): string {
  if (!/[\x80-\xff]/.test(rawBytes)) return rawBytes;
  const bytes = Buffer.from(rawBytes, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  throw new FileFault(number, 'this is not UTF-8. Save the file as UTF-8 ("CSV UTF-8" in Excel).');
}

/** UTF-8 is split first and decoded afterwards, so that a wrong byte has a line. */
export async function* linesOf(
  input: AsyncIterable<Uint8Array>,
  fileName: string,
): AsyncGenerator<Line> {
  let utf16: TextDecoder | undefined;
  let isFirstChunk = true;
  let unfinished = '';
  let number = 0;

  function nextLine(raw: string): Line {
    number += 1;
    checkLine(raw, number);
    const text = utf16 ? raw : decodeUtf8(raw, number);
    // Files that were joined have a byte order mark at each seam.
    return { number, text: text.replace(/^\ufeff+/, '') };
  }

  for await (const chunk of chunksOf(input, fileName)) {
    if (isFirstChunk) utf16 = decoderFor(chunk);
    isFirstChunk = false;
    const text = utf16 ? utf16.decode(chunk, { stream: true }) : chunk.toString('latin1');
    // A CR at the end may be half of a CRLF.
    const finished = `${unfinished}${text}`.split(/\r\n|\n|\r(?!$)/);
    unfinished = finished.pop() ?? '';
    for (const raw of finished) yield nextLine(raw);
    checkLine(unfinished, number + 1);
  }
  unfinished += utf16?.decode() ?? '';
  if (unfinished !== '') yield nextLine(unfinished.replace(/\r$/, ''));
}
