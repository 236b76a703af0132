// LevelDB stores checksums, but classic-level has it drop a bad log record in silence, and serve a
// bad table as it is. Opening a store then destroys the traces, so its files are checked before.
import { listFiles, type NumberedFile, readIfThere } from './files.js';
import { readLogFile, sequenceOf } from './log-file.js';
import { type ListedTable, type Manifest, readManifest } from './manifest.js';
import { entriesIn, readTableFile } from './table-file.js';

export interface Inspection {
  /** The first thing found wrong, in words. */
  flaw?: string | undefined;
  /** A log that ends within a record. The files cannot tell a crash in mid-write from a cut. */
  cutLog?: string | undefined;
}

function fileName(number: number, extension: string): string {
  return `${String(number).padStart(6, '0')}.${extension}`;
}

async function flawInTable(
  dir: string,
  name: string,
  listed: ListedTable,
): Promise<string | undefined> {
  const bytes = await readIfThere(dir, name);
  if (!bytes) return `${name} is missing or unreadable`;
  if (bytes.length !== listed.bytes) {
    return `${name} has ${bytes.length} bytes, and should have ${listed.bytes}`;
  }
  const { blocks, isIntact } = readTableFile(bytes);
  if (!isIntact || !blocks[0]) return `${name} fails a checksum`;
  const [firstEntry] = entriesIn(blocks[0]);
  return firstEntry?.[0].equals(listed.firstKey) ? undefined : `${name} is another table`;
}

async function inspectLogs(
  dir: string,
  logs: NumberedFile[],
  { logNumber, lastSequence, tables }: Manifest,
): Promise<Inspection> {
  const live = logs.filter(({ number }) => number >= logNumber);
  if (live[0]?.number !== logNumber) return { flaw: `${fileName(logNumber, 'log')} is missing` };
  // The first write in the logs follows those in the tables, and each later one the one before.
  const inTables = [...tables.values()].reduce((most, { sequence }) => Math.max(most, sequence), 0);
  let expected = { least: inTables + 1, most: lastSequence + 1 };
  let cutLog: string | undefined;
  for (const { name } of live) {
    const bytes = await readIfThere(dir, name);
    if (!bytes) return { flaw: `${name} is unreadable` };
    const { records, damagedAt, isCut } = readLogFile(bytes);
    if (damagedAt !== undefined) return { flaw: `${name} fails a checksum at byte ${damagedAt}` };
    for (const record of records) {
      const { first, count } = sequenceOf(record);
      if (first < expected.least || first > expected.most) {
        return { flaw: `${name} does not follow on from the other files` };
      }
      expected = { least: first + count, most: first + count };
    }
    if (isCut) cutLog = name;
  }
  return { cutLog };
}

/** Reads every byte that LevelDB would rely on, and changes nothing. */
export async function inspectFiles(dir: string): Promise<Inspection> {
  const { log: logs } = await listFiles(dir);
  const current = (await readIfThere(dir, 'CURRENT'))?.toString() ?? '';
  const name = /^(MANIFEST-\d+)\n$/.exec(current)?.[1];
  if (!name) return { flaw: 'CURRENT is missing or garbled' };
  const bytes = await readIfThere(dir, name);
  if (!bytes) return { flaw: `${name}, which CURRENT names, is missing or unreadable` };
  const { records, damagedAt } = readLogFile(bytes);
  if (damagedAt !== undefined) return { flaw: `${name} fails a checksum at byte ${damagedAt}` };
  const manifest = readManifest(records);
  if (!manifest) return { flaw: `${name} is cut short, or is no manifest` };

  for (const [number, listed] of manifest.tables) {
    const flaw = await flawInTable(dir, fileName(number, 'ldb'), listed);
    if (flaw) return { flaw };
  }
  return inspectLogs(dir, logs, manifest);
}
