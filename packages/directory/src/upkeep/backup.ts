// A backup is a folder: the directory's small files, and its store as lines of text. Either kind of
// store can be made from it.
import { createHash, type Hash } from 'node:crypto';
import { basename, join } from 'node:path';
import { QuorateError } from '@quorate/core';
import { exists, readLines, readTextFile, replaceFile, secretMode } from '@quorate/host/files';
import { type Format, readVersioned, writeVersioned } from '@quorate/host/formats';
import { filling, keyFolderPaths, sha256Of, wrongFolder } from '@quorate/host/identity';
import { field } from '@quorate/protocol';
import { z } from 'zod';
import type { Row } from '../database/database.js';
import { placeOf } from '../database/place.js';
import { jsonBytes } from '../database/rows.js';
import { directoryPathsIn, readSettings } from '../folder/folder.js';
import { settingsFormat, settingsSchema } from '../folder/formats.js';
import { restoredKey, signedKey } from '../registry/records.js';
import { lineLengthMax, linesOf, pagesIn } from './row-lines.js';
import type { Upkeep } from './upkeep.js';

const rowsFile = 'store.rows';
const manifestFile = 'directory-backup.json';

const manifestSchema = z.strictObject({
  signedEpoch: field.count,
  rows: field.count,
  sha256: field.hex32,
  smallFilesSha256: field.hex32,
  /** Here and not in a file of their own, so that a backup cannot be served as it is. */
  settings: settingsSchema,
});
type Manifest = z.infer<typeof manifestSchema>;
export type BackupSummary = Pick<Manifest, 'signedEpoch' | 'rows'>;

const manifestFormat: Format<Manifest> = {
  name: 'quorate-directory-backup',
  version: 1,
  title: "manifest of a directory's backup",
  schema: manifestSchema,
};

/** Told how many rows have been copied so far. */
export type OnRows = (rows: number) => void;

/** Returns one hash of them all. */
async function copySmallFiles(from: string, to: string): Promise<string> {
  const { identity, quorum, addresses } = keyFolderPaths(from);
  const { pins, credential } = directoryPathsIn(from);
  const optional = (await exists(addresses)) ? [addresses] : [];
  const texts: string[] = [];
  for (const path of [identity, quorum, pins, credential, ...optional]) {
    const text = await readTextFile(path);
    const isSecret = path === identity || path === credential;
    await replaceFile(join(to, basename(path)), text, isSecret ? secretMode : undefined);
    texts.push(text);
  }
  return sha256Of(JSON.stringify(texts));
}

function altered(what: string): QuorateError {
  return new QuorateError(
    'folder-damaged',
    `${what} is cut short or altered. Nothing was restored.`,
  );
}

export function backUp(
  upkeep: Upkeep,
  dir: string,
  out: string,
  onRows: OnRows,
): Promise<BackupSummary> {
  return filling(out, async () => {
    const summary = { signedEpoch: 0, rows: 0 };
    const hash = createHash('sha256');
    async function* textOf(pages: AsyncIterable<readonly Row[]>): AsyncGenerator<string> {
      for await (const rows of pages) {
        const signed = rows.find(([key]) => key === signedKey)?.[1];
        if (signed)
          summary.signedEpoch = JSON.parse(Buffer.from(signed).toString()).attestation.epoch;
        summary.rows += rows.length;
        onRows(summary.rows);
        const text = linesOf(rows);
        hash.update(text);
        yield text;
      }
    }
    await upkeep.dump('', (pages) => replaceFile(join(out, rowsFile), textOf(pages), secretMode));
    const smallFilesSha256 = await copySmallFiles(dir, out);
    const { database: _database, ...settings } = await readSettings(dir);
    await writeVersioned(join(out, manifestFile), manifestFormat, {
      ...summary,
      sha256: hash.digest('hex'),
      smallFilesSha256,
      settings,
    });
    return summary;
  });
}

async function* hashed(lines: AsyncIterable<string>, hash: Hash): AsyncGenerator<string> {
  for await (const line of lines) {
    hash.update(`${line}\n`);
    yield line;
  }
}

/** Fails at the end if the file is not as it was written, and so no store is made of it. */
async function* restoredPages(
  path: string,
  { sha256 }: Manifest,
  onRows: OnRows,
): AsyncGenerator<Row[]> {
  const hash = createHash('sha256');
  let count = 0;
  for await (const rows of pagesIn(hashed(readLines(path, lineLengthMax), hash))) {
    count += rows.length;
    onRows(count);
    yield rows;
  }
  if (hash.digest('hex') !== sha256) throw altered(path);
  yield [[restoredKey, jsonBytes(true)]];
}

/** Into PostgreSQL if `database` is given, and otherwise into Level. */
export async function restore(
  backup: string,
  dir: string,
  database: string | undefined,
  onRows: OnRows,
): Promise<BackupSummary> {
  if (!(await exists(join(backup, manifestFile)))) {
    throw await wrongFolder(
      backup,
      "a directory's backup",
      '"quorate directory backup" makes one.',
    );
  }
  const manifest = await readVersioned(join(backup, manifestFile), manifestFormat);
  const paths = directoryPathsIn(dir);
  const place = await placeOf(paths.store, database);
  return filling(dir, async () => {
    if ((await copySmallFiles(backup, dir)) !== manifest.smallFilesSha256) {
      throw altered(`One of the small files in ${backup}`);
    }
    await writeVersioned(paths.settings, settingsFormat, { ...manifest.settings, database });
    await place.create(restoredPages(join(backup, rowsFile), manifest, onRows));
    return { signedEpoch: manifest.signedEpoch, rows: manifest.rows };
  });
}
