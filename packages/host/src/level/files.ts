import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { QuorateError } from '@quorate/core';
import { codeOf, reasonOf } from '../system/errors.js';

const patterns = { log: /^(\d+)\.log$/, table: /^(\d+)\.ldb$/, manifest: /^MANIFEST-(\d+)$/ };

export interface NumberedFile {
  name: string;
  number: number;
}

/** Trouble with the machine, such as a full disk. The store itself may be intact. */
export function storeFailed(deed: string, path: string, error: unknown): QuorateError {
  return new QuorateError('store-failed', `Cannot ${deed} ${path}: ${reasonOf(error)}.`);
}

/** The files of a store, each kind in the order of its numbers. */
export async function listFiles(
  dir: string,
): Promise<Record<keyof typeof patterns, NumberedFile[]>> {
  const names = await readdir(dir).catch((error: unknown) => {
    throw storeFailed('read', dir, error);
  });
  const matching = (pattern: RegExp): NumberedFile[] =>
    names
      .filter((name) => pattern.test(name))
      .map((name) => ({ name, number: Number(pattern.exec(name)?.[1]) }))
      .sort((left, right) => left.number - right.number);
  return {
    log: matching(patterns.log),
    table: matching(patterns.table),
    manifest: matching(patterns.manifest),
  };
}

/** Undefined for a file that is gone, or that the disk can no longer read. */
export function readIfThere(dir: string, name: string): Promise<Buffer | undefined> {
  const path = join(dir, name);
  return readFile(path).catch((error: unknown) => {
    if (['ENOENT', 'EIO'].includes(codeOf(error) ?? '')) return undefined;
    throw storeFailed('read', path, error);
  });
}

/** LevelDB starts a manifest each time that a store is opened, so its name tells the openings apart. */
export async function lastOpeningOf(dir: string): Promise<string | undefined> {
  const names = (await listFiles(dir)).manifest.map(({ name }) => name);
  const current = (await readIfThere(dir, 'CURRENT'))?.toString().trim();
  // Either may be what is damaged. A later manifest than the current one is of a failed opening.
  return current && names.includes(current) ? current : (names.at(-1) ?? current);
}
