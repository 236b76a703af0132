// Moves a store from Level to PostgreSQL. The settings decide which one counts, so a crash at any
// point leaves one whole store in use.
import { createHash } from 'node:crypto';
import { rename } from 'node:fs/promises';
import { QuorateError } from '@quorate/core';
import { writeVersioned } from '@quorate/host/formats';
import { storeFailed } from '@quorate/host/level';
import type { Reader, Row } from '../database/database.js';
import { locationOf, placeOf } from '../database/place.js';
import { pagesOf } from '../database/rows.js';
import { directoryPathsIn, readSettings } from '../folder/folder.js';
import { settingsFormat } from '../folder/formats.js';
import { readHeader } from '../tree/header.js';
import type { OnRows } from './backup.js';
import { linesOf } from './row-lines.js';

export interface Moved {
  rows: number;
  location: string;
  /** Where the Level store is now. Nothing uses it. */
  oldStore: string;
}

async function contentsOf(reader: Reader): Promise<{ rows: number; digest: string }> {
  const hash = createHash('sha256');
  let rows = 0;
  for await (const page of pagesOf(reader, '')) {
    hash.update(linesOf(page));
    rows += page.length;
  }
  return { rows, digest: hash.digest('hex') };
}

async function* counted(pages: AsyncIterable<Row[]>, onRows: OnRows): AsyncGenerator<Row[]> {
  let rows = 0;
  for await (const page of pages) {
    yield page;
    rows += page.length;
    onRows(rows);
  }
}

export async function moveStore(dir: string, database: string, onRows: OnRows): Promise<Moved> {
  const paths = directoryPathsIn(dir);
  const settings = await readSettings(dir);
  if (settings.database) {
    const message = `The store of ${dir} is in ${locationOf(settings.database)} already. To take it elsewhere, back it up and restore it.`;
    throw new QuorateError('usage', message);
  }
  const place = await placeOf(paths.store, database);
  const source = await (await placeOf(paths.store)).open();
  const target = await place.open();
  try {
    await readHeader(source);
    // A move that was cut off after the copy is finished by running it again.
    const occupied = await place.create(counted(pagesOf(source, ''), onRows)).catch((error) => {
      if (error.code !== 'folder-not-empty') throw error;
      return error;
    });
    const [original, copy] = await Promise.all([contentsOf(source), target.snapshot(contentsOf)]);
    if (original.digest !== copy.digest) {
      throw occupied ?? storeFailed('copy to', target.location, 'it reads back differently');
    }
    await writeVersioned(paths.settings, settingsFormat, { ...settings, database });
    await source.close();
    const oldStore = `${paths.store}.moved`;
    const isSetAside = await rename(paths.store, oldStore).then(
      () => true,
      () => false,
    );
    return {
      rows: copy.rows,
      location: target.location,
      oldStore: isSetAside ? oldStore : paths.store,
    };
  } finally {
    await Promise.all([source.close(), target.close()]);
  }
}
