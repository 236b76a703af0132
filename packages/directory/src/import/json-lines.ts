import { attempt } from '@quorate/core';
import { type Columns, findColumns, missingColumns } from './columns.js';
import type { Line } from './lines.js';
import { type BadRow, FileFault, type ImportRow, type RowOptions, shown } from './rows.js';
import { mayHoldKey, rowOf } from './values.js';

export const jsonObjectStart = /^\s*\{\s*("[^"]*"\s*:|\}|$)/;

function objectIn(text: string): object | undefined {
  const json: unknown = attempt(() => JSON.parse(text.trim()));
  return typeof json === 'object' && json !== null && !Array.isArray(json) ? json : undefined;
}

function nameAndKeyOf(fields: string[], { name, key }: Columns): string {
  return `${shown(fields[name])} and ${shown(fields[key])}`;
}

/** The first object with a name and a key settles which fields those are. */
function findNameAndKey(head: Line[], options: RowOptions): string {
  let fault: FileFault | undefined;
  for (const { number, text } of head) {
    if (text.trim() === '{') break;
    const fields = Object.keys(objectIn(text) ?? {});
    const columns = findColumns(number, fields, options.nameColumn, options.keyColumn);
    if (columns) return nameAndKeyOf(fields, columns);
    if (fields.length > 0) fault ??= missingColumns(number, fields, options);
  }
  const problem = 'this is not one JSON object on each line. Convert it with jq -c.';
  throw fault ?? new FileFault(head[0]?.number ?? 1, problem);
}

/** 4.47911E+11 parses to an integer as well, so the digits must be in the text. */
function isExactInteger(value: unknown, text: string): boolean {
  if (!Number.isSafeInteger(value)) return false;
  return [...text.matchAll(/:\s*(-?\d+)(?:\.0+)?\s*[,}]/g)].some(
    ([, digits]) => digits === `${value}`,
  );
}

/** mongoexport wraps the types that JSON lacks. */
function unwrapped(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const { $oid, $numberInt, $numberLong, $date, $binary }: Record<string, unknown> = { ...value };
  const isBinary = typeof $binary === 'object' && $binary !== null && 'base64' in $binary;
  const date =
    typeof $date === 'object' ? new Date(Number(Object($date).$numberLong)).toJSON() : $date;
  const text = $oid ?? $numberInt ?? $numberLong ?? date ?? (isBinary ? $binary.base64 : $binary);
  return typeof text === 'string' ? text : value;
}

/** `head` is a preview of `lines`. */
export async function* jsonRows(
  head: Line[],
  lines: AsyncIterable<Line>,
  options: RowOptions,
): AsyncGenerator<ImportRow | BadRow> {
  const expectedFields = findNameAndKey(head, options);
  let lastShape: string | undefined;
  let columns: Columns | undefined;

  for await (const { number: line, text } of lines) {
    if (text.trim() === '' || (/^\s*(#|\/\/)/.test(text) && !mayHoldKey(text))) continue;
    const object = objectIn(text);
    if (!object) {
      yield { line, reason: `The line ${shown(text)} is not one JSON object. Mend or remove it.` };
      continue;
    }
    const fields = Object.keys(object);
    const shape = JSON.stringify(fields);
    if (shape !== lastShape) {
      columns = findColumns(line, fields, options.nameColumn, options.keyColumn);
      const found = columns && nameAndKeyOf(fields, columns);
      if (found !== expectedFields) columns = undefined;
      lastShape = shape;
    }
    if (!columns) {
      const reason = `The row does not have both ${expectedFields}, as other rows do. Add what is missing, or remove the row.`;
      yield { line, reason };
      continue;
    }
    const values = Object.values(object).map(unwrapped);
    const name = values[columns.name];
    if (isExactInteger(name, text)) values[columns.name] = String(name);
    yield rowOf(line, values, columns, options);
  }
}
