import { link, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { QuorateError } from '@quorate/core';
import { type DatabaseOptions, Level } from 'level';
import { codeOf, reasonOf } from '../system/errors.js';
import { storeFailed } from './files.js';
import { type Inspection, inspectFiles } from './inspect.js';

/** `damaged` makes the error for a store that is at fault, as the machine may be instead. */
export async function openLevel<Value>(
  path: string,
  options: DatabaseOptions<string, Value>,
  damaged: (flaw: string) => QuorateError,
): Promise<Level<string, Value>> {
  const level = new Level<string, Value>(path, options);
  try {
    await level.open();
    return level;
  } catch (error) {
    const code = codeOf((error as Error).cause);
    if (code === 'LEVEL_CORRUPTION') throw damaged(reasonOf(error));
    throw code === 'LEVEL_LOCKED' ? locked(path) : storeFailed('open', path, error);
  }
}

/** Rewrites the files that hold these keys, without what was deleted. Closing waits for it. */
export function compactRange<Value>(
  level: Level<string, Value>,
  from: string,
  to: string,
): Promise<void> {
  // The type leaves it out, since Level in a browser lacks it.
  const onDisk = level as unknown as { compactRange(from: string, to: string): Promise<void> };
  return onDisk.compactRange(from, to);
}

function locked(path: string): QuorateError {
  return new QuorateError('store-locked', `Another process has ${path} open. Stop that one first.`);
}

/**
 * Keeps other processes out of a store without opening it. Node cannot lock a file, so an empty
 * store is opened whose LOCK is a second name for this one's.
 */
export async function whileLocked<T>(path: string, work: () => Promise<T>): Promise<T> {
  const fail = (error: unknown): never => {
    throw storeFailed('lock', path, error);
  };
  const standIn = await mkdtemp(`${path}.lock-`).catch(fail);
  try {
    await writeFile(join(path, 'LOCK'), '', { flag: 'a' }).catch(fail);
    // A symbolic link reaches another disk too, but Windows grants one only to some users.
    const addName = process.platform === 'win32' ? link : symlink;
    await addName(resolve(path, 'LOCK'), join(standIn, 'LOCK')).catch(fail);
    const holder = await openLevel(standIn, {}, fail).catch((error: QuorateError) => {
      throw error.code === 'store-locked' ? locked(path) : error;
    });
    return await work().finally(() => holder.close());
  } finally {
    await rm(standIn, { recursive: true, force: true });
  }
}

/** A store that another process is writing may look damaged, so a flaw is confirmed under its lock. */
export async function inspectStore(path: string): Promise<Inspection> {
  const inspection = await inspectFiles(path);
  return inspection.flaw ? whileLocked(path, () => inspectFiles(path)) : inspection;
}
