import { type Cells, splitCells } from './cells.js';
import { isUsualHeading } from './columns.js';
import { asHeader, findLayout, type Layout, separatorLine } from './csv-layout.js';
import { type Line, lineLengthMax } from './lines.js';
import { type BadRow, FileFault, type ImportRow, type RowOptions, shown } from './rows.js';
import { isKey, mayHoldKey, rowOf } from './values.js';

const recordLinesMax = 1000;

function holdsRow(cell: string, delimiter: string): boolean {
  return cell.includes(delimiter) && cell.replaceAll('\n', delimiter).split(delimiter).some(isKey);
}

/** Why the cells of a record cannot be trusted to stand under their headings. */
function misfitOf(text: string, { cells, fault }: Cells, layout: Layout): string | undefined {
  const { delimiter, columns, width } = layout;
  if (cells.some((cell) => cell.includes('\n') && (fault || holdsRow(cell, delimiter)))) {
    return `A stray quote joins ${text.split('\n').length} lines into one row. Close or remove that quote.`;
  }
  if (fault) {
    return `Text follows the closing quote of ${shown(cells.at(-1))}. Quote the whole cell, and double each quote in it.`;
  }
  if (text.trimStart().startsWith('#')) {
    return `The row ${shown(text)} may be commented out. Remove it, or put its first cell in quotes.`;
  }
  // Empty cells at the end are harmless where the key's place shows that the name is whole.
  const surplus = cells.slice(width);
  if (surplus.some((cell) => cell !== '' || columns.name > columns.key)) {
    return `The row ${shown(text)} has ${cells.length} cells, not ${width}. Put quotes around a cell that holds ${JSON.stringify(delimiter)}.`;
  }
  if (layout.headerLine === undefined && !mayHoldKey(text)) {
    return `The line ${shown(text)} has no key. Add one, or remove the line if it is a title or a header.`;
  }
  return undefined;
}

/** `#general,` is a row that lacks its key. */
function isComment(text: string, delimiter: string): boolean {
  if (!/^\s*#/.test(text) || mayHoldKey(text)) return false;
  return /^\s*#+\s/.test(text) || !text.includes(delimiter);
}

function isFiller(text: string): boolean {
  return /^[-+=|,;\s]*$/.test(text) || separatorLine.test(text);
}

async function restOfRecord(
  first: Line,
  lines: AsyncIterator<Line>,
  delimiter: string,
): Promise<string> {
  let { text } = first;
  for (let count = 1; count < recordLinesMax && text.length <= lineLengthMax; count += 1) {
    const next = await lines.next();
    if (next.done) break;
    text += `\n${next.value.text}`;
    if (splitCells(text, delimiter).fault !== 'open-quote') return text;
  }
  throw new FileFault(first.number, 'a quote in this row is not closed. Close or remove it.');
}

/** `head` is a preview of `lines`. */
export async function* csvRows(
  head: Line[],
  lines: AsyncGenerator<Line>,
  options: RowOptions,
): AsyncGenerator<ImportRow | BadRow> {
  let layout = findLayout(head, options);
  const { delimiter, headerLine = 0 } = layout;
  const headerText = head.find(({ number }) => number === headerLine)?.text;
  const isKeyHeading = (cell: string): boolean =>
    cell === options.keyColumn || isUsualHeading('key', cell);
  const hasRowsAbove = head.some(({ number, text }) => number < headerLine && mayHoldKey(text));

  for await (const first of lines) {
    const line = first.number;
    let { text } = first;
    if (isFiller(text)) continue;
    if (line < headerLine) {
      if (!hasRowsAbove || isComment(text, delimiter)) continue;
      const reason = `The line ${shown(text)} may be a row, but is above the header. Move it below, or remove it.`;
      yield { line, reason };
      continue;
    }
    if (line > headerLine && isComment(text, delimiter)) continue;

    let record = splitCells(text, delimiter);
    if (record.fault === 'open-quote') {
      text = await restOfRecord(first, lines, delimiter);
      record = splitCells(text, delimiter);
    }
    const { cells, fault } = record;
    if (!fault && cells.every((cell) => cell === '')) continue;

    // Files that were joined may each have their own order of columns.
    const mayBeHeader =
      first.text === headerText || (!mayHoldKey(text) && cells.some(isKeyHeading));
    const header = !fault && mayBeHeader && asHeader({ line, delimiter, cells }, options);
    if (header) {
      layout = header;
      continue;
    }
    const reason = misfitOf(text, record, layout);
    yield reason ? { line, reason } : rowOf(line, cells, layout.columns, options);
  }
}
