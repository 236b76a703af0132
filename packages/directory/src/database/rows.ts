// Reading and writing rows, whichever database holds them.
import { damaged, type Reader, type Row } from './database.js';

const rowsPerPage = 2000;

export function jsonBytes(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}

/** Padded, so that keys sort in the order of their numbers. */
export function padded(number: number): string {
  return String(number).padStart(16, '0');
}

export function hexOf(bytes: Uint8Array | string): string {
  return Buffer.from(bytes).toString('hex');
}

export function jsonIn<T>({ location }: Reader, [key, bytes]: Row): T {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw damaged(location, `its value "${key}" is malformed`);
  }
}

export async function getJson<T>(reader: Reader, key: string): Promise<T | undefined> {
  const [bytes] = await reader.getMany([key]);
  return bytes && jsonIn<T>(reader, [key, bytes]);
}

export async function requireMany(reader: Reader, keys: readonly string[]): Promise<Uint8Array[]> {
  const values = keys.length === 0 ? [] : await reader.getMany(keys);
  const missing = values.indexOf(undefined);
  if (missing < 0) return values as Uint8Array[];
  throw damaged(reader.location, `its value "${keys[missing]}" is missing`);
}

export async function requireOne(reader: Reader, key: string): Promise<Uint8Array> {
  return (await requireMany(reader, [key]))[0] as Uint8Array;
}

export async function* pagesOf(reader: Reader, prefix: string): AsyncGenerator<Row[]> {
  for (let after = prefix; ; ) {
    const rows = await reader.page(prefix, after, rowsPerPage);
    const last = rows.at(-1);
    if (!last) return;
    yield rows;
    [after] = last;
  }
}
