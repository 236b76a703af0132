import { splitCells } from './cells.js';
import { type Columns, findColumns, isUsualHeading, missingColumns, nowhere } from './columns.js';
import type { Line } from './lines.js';
import type { RowOptions } from './rows.js';
import { isKey, mayHoldKey } from './values.js';

export interface Layout {
  delimiter: string;
  columns: Columns;
  width: number;
  /** Absent in a file without a header. */
  headerLine?: number;
  /** No header and no flags say what a third cell would be. */
  isPair?: boolean;
}

interface Reading {
  line: number;
  delimiter: string;
  cells: string[];
}

/** Excel's way to name the delimiter. */
export const separatorLine = /^"?sep=([^"])"?[,;\s]*$/i;

/** A flag's column number as a position, or else its heading. */
function choiceOf(flag: string | undefined): string | number | undefined {
  return flag !== undefined && /^[1-9]\d*$/.test(flag) ? Number(flag) - 1 : flag;
}

export function asHeader(reading: Reading, options: RowOptions): Layout | undefined {
  const { line, delimiter, cells } = reading;
  if (cells.length < 2 || cells.some(isKey)) return undefined;
  const [name, key] = [choiceOf(options.nameColumn), choiceOf(options.keyColumn)];
  // Numbers fit any line, so the line must show in some other way that it is no row.
  if (typeof key === 'number' && (!cells[key] || mayHoldKey(cells[key]))) return undefined;
  if (typeof name === 'number' && typeof key === 'number') {
    const hasUsualHeading =
      isUsualHeading('name', cells[name] ?? '') || isUsualHeading('key', cells[key] ?? '');
    if (!hasUsualHeading) return undefined;
  }
  const columns = findColumns(line, cells, name, key);
  return columns && { delimiter, columns, width: cells.length, headerLine: line };
}

function asFirstRow({ delimiter, cells }: Reading, options: RowOptions): Layout | undefined {
  let [name, key] = [choiceOf(options.nameColumn), choiceOf(options.keyColumn)];
  if (typeof name === 'string' || typeof key === 'string') return undefined;
  const isPair = name === undefined || key === undefined;
  if (cells.findLastIndex((cell) => cell !== '') === 1) {
    if (name !== undefined) key ??= 1 - name;
    if (cells.filter(isKey).length === 1) key ??= cells.findIndex(isKey);
    if (key !== undefined) name ??= 1 - key;
  }
  if (name === undefined || key === undefined || name === key) return undefined;
  if (cells[name] === undefined || !isKey(cells[key])) return undefined;
  const columns = { name, key, policy: nowhere, expiry: nowhere, devices: nowhere };
  return { delimiter, columns, width: cells.length, isPair };
}

function isHalfHeader({ cells }: Reading): boolean {
  const isUsual = (cell: string): boolean =>
    isUsualHeading('name', cell) || isUsualHeading('key', cell);
  return cells.some(isUsual) && !cells.some(isKey);
}

export function findLayout(head: Line[], options: RowOptions): Layout {
  const declared = separatorLine.exec(head[0]?.text ?? '')?.[1];
  const delimiters = declared ? [declared] : [',', ';', '\t', '|'];
  const readings = head.flatMap(({ number, text }) =>
    delimiters.map((delimiter) => ({ line: number, delimiter, ...splitCells(text, delimiter) })),
  );
  for (const reading of readings) {
    const layout = asHeader(reading, options);
    if (layout) return layout;
  }
  // Under a header such as name,private_key the rows must not be read as if there were none.
  const tabular = readings.filter(({ cells }) => cells.filter(Boolean).length > 1);
  const halfHeader = tabular.find(isHalfHeader);
  // Where names look like keys, one damaged key would swap the columns.
  const isUndecidable =
    (options.nameColumn ?? options.keyColumn) === undefined &&
    tabular.some(({ cells }) => isKey(cells[0]) && isKey(cells[1]));
  for (const reading of isUndecidable ? [] : tabular) {
    if (halfHeader && halfHeader.line < reading.line) break;
    const layout = asFirstRow(reading, options);
    if (layout) return layout;
  }
  const likeliest = halfHeader ?? tabular[0] ?? readings[0];
  throw missingColumns(likeliest?.line ?? 1, likeliest?.cells ?? [], options);
}
