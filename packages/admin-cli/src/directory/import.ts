import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import { type RowOptions, readRows, type Upkeep, withUpkeep } from '@quorate/directory';
import { passphraseOf } from '../flags/passphrase.js';
import type { FolderOptions } from '../flags/shared.js';
import { inputName } from '../terminal/input.js';
import { counted, print, warn, withProgress } from '../terminal/output.js';
import { Pace } from '../terminal/pace.js';

type ImportOptions = FolderOptions & RowOptions & { timeout: number };

const pollMs = 250;

async function store(
  upkeep: Upkeep,
  file: string,
  options: ImportOptions,
): Promise<{ imported: number; unchanged: number }> {
  const name = inputName(file);
  let count = 0;
  async function* rows(): ReturnType<typeof readRows> {
    for await (const row of readRows(
      file === '-' ? process.stdin : createReadStream(file),
      name,
      options,
    )) {
      count++;
      yield row;
    }
  }
  const report = await withProgress(
    () => `Checked ${counted(count, 'row')}`,
    upkeep.importRows(rows()),
  );
  const { imported, unchanged, badRows, badRowCount } = report;
  const [first] = badRows;
  if (!first) return { imported, unchanged };
  if (badRowCount > 1)
    for (const { line, reason } of badRows) warn(`${name}, line ${line}: ${reason}`);
  throw new QuorateError(
    'rows-invalid',
    `${name} has ${counted(badRowCount, 'bad row')}, so nothing was imported. Line ${first.line}: ${first.reason}`,
  );
}

/** Returns whether the quorum has signed all of it, before it stood still for the timeout. */
function follow(upkeep: Upkeep, imported: number, { timeout }: ImportOptions): Promise<boolean> {
  const pace = new Pace(counted(imported, 'name'));
  let published = 0;
  async function wait(): Promise<boolean> {
    let lastEpoch = Infinity;
    for (let movedAt = performance.now(); performance.now() - movedAt < timeout * 1000; ) {
      const { importing, publishedEpoch, signedEpoch } = await upkeep.progress();
      if (imported - importing > published) movedAt = performance.now();
      published = imported - importing;
      if (importing === 0) lastEpoch = Math.min(lastEpoch, publishedEpoch);
      if (signedEpoch >= lastEpoch) return true;
      await sleep(pollMs);
    }
    return false;
  }
  // The import is stored by now, so losing sight of the directory is no failure of it.
  const waiting = wait().catch((error: unknown) => {
    if (error instanceof QuorateError) return false;
    throw error;
  });
  return withProgress(() => `Published ${pace.describe(published)}`, waiting);
}

export async function importNames(file: string, options: ImportOptions): Promise<void> {
  await withUpkeep(options.dir, await passphraseOf(options), async (upkeep, isServed) => {
    const { imported, unchanged } = await store(upkeep, file, options);
    const signed = imported === 0 || (isServed && (await follow(upkeep, imported, options)));
    const later = isServed
      ? 'The directory has stored them all, and publishes the rest as soon as it can. Its log says what holds it up.'
      : `The directory publishes them when it runs: quorate directory serve --dir ${options.dir}`;
    print(options, { imported, unchanged, signed }, [
      `Imported ${counted(imported, 'name')}, and passed over ${counted(unchanged, 'row')} with nothing new.`,
      ...(imported === 0 ? [] : [signed ? 'The quorum has signed them all.' : later]),
    ]);
  });
}
