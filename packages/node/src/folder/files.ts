import { randomBytes } from 'node:crypto';
import { access, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { QuorateError } from '@quorate/core';
import { reasonOf } from '../system-errors.js';

export const secretMode = 0o600;

export function exists(path: string): Promise<boolean> {
  return access(path).then(
    () => true,
    () => false,
  );
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and makes a rename durable by itself.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** After a crash, the path holds the old content or the new, whole. */
export async function replaceFile(
  path: string,
  content: string | AsyncIterable<string | Uint8Array>,
  mode = 0o644,
): Promise<void> {
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    const file = await open(temporary, 'wx', mode);
    try {
      await writeFile(file, content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, path);
    await syncFolder(dirname(path));
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    // From whatever produced the content.
    if (error instanceof QuorateError) throw error;
    throw new QuorateError('file-unwritable', `Cannot write ${path}: ${reasonOf(error)}.`);
  }
}

/** Overwrites a file's blocks once `unlink` has taken its name away, as far as the disk allows. */
export async function shredAfter(path: string, unlink: () => Promise<void>): Promise<void> {
  const old = await open(path, 'r+').catch(() => undefined);
  try {
    await unlink();
    const stats = await old?.stat();
    // Another name for the same blocks is somebody's backup.
    if (!old || stats?.nlink !== 0) return;
    await old.write(Buffer.alloc(stats.size), 0, stats.size, 0);
    await old.sync();
  } finally {
    await old?.close();
  }
}
