import { listFiles, readIfThere } from './files.js';
import { putsIn, readLogFile } from './log-file.js';
import { entriesIn, keySuffixBytes, readTableFile } from './table-file.js';

type Put = [key: Uint8Array, value: Uint8Array];

function* putsInTable(bytes: Buffer): Iterable<Put> {
  for (const block of readTableFile(bytes).blocks) {
    for (const [key, value] of entriesIn(block)) {
      if (key.at(-keySuffixBytes) === 1) yield [key.subarray(0, -keySuffixBytes), value];
    }
  }
}

function* putsInLog(bytes: Buffer): Iterable<Put> {
  for (const record of readLogFile(bytes).records) yield* putsIn(record);
}

function textsOf(puts: Iterable<Put>): [key: string, value: string][] {
  const decoder = new TextDecoder();
  try {
    return Array.from(puts, ([key, value]) => [decoder.decode(key), decoder.decode(value)]);
  } catch {
    // Its checksums hold, but it is another kind of file under this name.
    return [];
  }
}

/**
 * What is still intact in a damaged store, a file at a time and in no order, replaced values too.
 * LevelDB is not asked, since it would parse damaged blocks in native code.
 */
export async function* salvage(dir: string): AsyncIterable<[key: string, value: string][]> {
  const { table: tables, log: logs } = await listFiles(dir);
  for (const file of [...tables, ...logs]) {
    const bytes = await readIfThere(dir, file.name);
    if (bytes) yield textsOf(logs.includes(file) ? putsInLog(bytes) : putsInTable(bytes));
  }
}
