import { isDeepStrictEqual } from 'node:util';
import { type Cells, splitCells } from './cells.js';
import { findColumns } from './columns.js';
import { asHeader, findLayout, type Layout, separatorLine } from './csv-layout.js';
import { type Line, lineLengthMax } from './lines.js';
import { type BadRow, FileFault, type ImportRow, type RowOptions, shown } from './rows.js';
import { isKey, mayHoldKey, rowOf } from './values.js';

const recordLinesMax = 1000;
const commentStart = /^ *#/;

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
  if (commentStart.test(text)) {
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
  if (layout.isPair && cells.slice(2).some(Boolean)) {
    return `The row ${shown(text)} has more than a name and a key. Add a header that names the columns.`;
  }
  // psql, mysql and jq escape these, while sqlite3 and Excel write a backslash as it is.
  const name = cells[columns.name] ?? '';
  if (name.includes('\\\\') || (delimiter === '\t' && /\\[tnr]/.test(name))) {
    return `The backslash in the name ${shown(name)} may be an escape. Export the rows as JSON Lines.`;
  }
  return undefined;
}

/** `#general,` is a row that lacks its key, and so is `# 1,ann,` where the name is not first. */
function isComment(text: string, { delimiter, columns }: Layout): boolean {
  if (!commentStart.test(text) || mayHoldKey(text)) return false;
  const [, ...otherCells] = text.split(delimiter);
  if (otherCells.length === 0) return true;
  return /^ *#+ /.test(text) && (columns.name === 0 || !otherCells.some(Boolean));
}

/** Rules, empty rows and the count that psql prints under a table. */
function isFiller(text: string): boolean {
  return /^([-+=|,;\s]*|\(\d+ rows?\))$/.test(text) || separatorLine.test(text);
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
    // The line starts inside a quote, so the lines before it need not be split again.
    if (splitCells(`"${next.value.text}`, delimiter).fault !== 'open-quote') return text;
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
  const headings = splitCells(headerText ?? '', delimiter).cells;
  const [nameHeading, keyHeading] = [headings[layout.columns.name], headings[layout.columns.key]];
  const hasRowsAbove = head.some(({ number, text }) => number < headerLine && mayHoldKey(text));

  /** Files that were joined may each have their own order of columns. */
  function layoutFrom(first: Line, cells: string[]): Layout | undefined {
    const line = first.number;
    if (first.text === headerText) return asHeader({ line, delimiter, cells }, options);
    if (headerText === undefined || cells.some(mayHoldKey)) return undefined;
    if (cells[layout.columns.key] === '') return undefined;
    // Only the first header's own words count, or a row with "user" and "key" would be lost.
    const columns = findColumns(line, cells, nameHeading, keyHeading);
    return columns && { delimiter, columns, width: cells.length, headerLine };
  }

  for await (const first of lines) {
    const line = first.number;
    let { text } = first;
    if (isFiller(text)) continue;
    if (line < headerLine) {
      if (!hasRowsAbove || isComment(text, layout)) continue;
      const reason = `The line ${shown(text)} may be a row, but is above the header. Move it below, or remove it.`;
      yield { line, reason };
      continue;
    }

    let record = splitCells(text, delimiter);
    if (line > headerLine && isComment(text, layout)) {
      const header = layoutFrom(first, record.cells);
      if (header && commentStart.test(headerText ?? '')) layout = header;
      else if (header && !isDeepStrictEqual(header.columns, layout.columns)) {
        yield {
          line,
          reason: `The comment ${shown(text)} may be a new header. Remove the # or the line.`,
        };
      }
      continue;
    }
    if (record.fault === 'open-quote') {
      text = await restOfRecord(first, lines, delimiter);
      record = splitCells(text, delimiter);
    }
    const { cells, fault } = record;
    if (!fault && cells.every((cell) => cell === '')) continue;

    const header = !fault && layoutFrom(first, cells);
    if (header) {
      layout = header;
      continue;
    }
    const reason = misfitOf(text, record, layout);
    yield reason ? { line, reason } : rowOf(line, cells, layout.columns, options);
  }
}
