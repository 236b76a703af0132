// Reads names and keys from CSV or JSON Lines, as databases and spreadsheets export them.
import { QuorateError } from '@quorate/core';
import { csvRows } from './csv.js';
import { jsonObjectStart, jsonRows } from './json-lines.js';
import { jsonArrayProblem, jsonArrayStart, type Line, linesOf } from './lines.js';
import { type BadRow, FileFault, type ImportRow, type RowOptions } from './rows.js';

export type { BadRow, ImportRow, RowOptions };

/** How far the header may be from the first line that is not blank. */
const headLinesMax = 100;

async function readHead(lines: AsyncIterator<Line>): Promise<Line[]> {
  const head: Line[] = [];
  while (head.length < headLinesMax) {
    const next = await lines.next();
    if (next.done) break;
    if (head.length > 0 || next.value.text.trim() !== '') head.push(next.value);
  }
  return head;
}

async function* joined(head: Line[], rest: AsyncIterable<Line>): AsyncGenerator<Line> {
  yield* head;
  yield* rest;
}

function isJsonLines(head: Line[]): boolean {
  const content = head.filter(({ text }) => !/^\s*(#|\/\/|$)/.test(text));
  const [first] = content;
  if (!first) return false;
  if (jsonArrayStart.test(first.text)) throw new FileFault(first.number, jsonArrayProblem);
  // A first line that is damaged must not hide the format.
  const objects = content.filter(({ text }) => jsonObjectStart.test(text));
  return objects[0] === first || objects.length * 2 > content.length;
}

export async function* readRows(
  input: AsyncIterable<Uint8Array>,
  fileName: string,
  options: RowOptions = {},
): AsyncGenerator<ImportRow | BadRow> {
  const lines = linesOf(input, fileName);
  try {
    const head = await readHead(lines);
    if (head.length === 0) {
      throw new QuorateError('file-unreadable', `${fileName} is empty. Export it again.`);
    }
    const rowsOf = isJsonLines(head) ? jsonRows : csvRows;
    let hasRows = false;
    for await (const row of rowsOf(head, joined(head, lines), options)) {
      hasRows = true;
      yield row;
    }
    if (!hasRows) {
      throw new QuorateError('file-unreadable', `${fileName} has no rows. Export it again.`);
    }
  } catch (error) {
    if (!(error instanceof FileFault)) throw error;
    throw new QuorateError('file-unreadable', `${fileName}, ${error.message}`);
  } finally {
    await lines.return(undefined);
  }
}
