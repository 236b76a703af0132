// Rows as text, for a backup and between processes: the key, a space, and the value in base64.
import { pageBytes, type Row } from '../database/database.js';

/** An audit blob is one row, and this is about the longest string that Node can hold. */
export const lineLengthMax = 500 * 2 ** 20;

const rowsPerPage = 5000;

export function linesOf(rows: readonly Row[]): string {
  return rows.map(([key, value]) => `${key} ${Buffer.from(value).toString('base64')}\n`).join('');
}

export async function* pagesIn(lines: AsyncIterable<string>): AsyncGenerator<Row[]> {
  const rows: Row[] = [];
  let length = 0;
  for await (const line of lines) {
    const space = line.indexOf(' ');
    rows.push([line.slice(0, space), Buffer.from(line.slice(space + 1), 'base64')]);
    length += line.length;
    if (rows.length < rowsPerPage && length < pageBytes) continue;
    yield rows.splice(0);
    length = 0;
  }
  if (rows.length > 0) yield rows;
}
