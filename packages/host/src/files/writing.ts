import { randomBytes } from 'node:crypto';
import { access, link, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { QuorateError } from '@quorate/core/errors';
import { codeOf, reasonOf } from '../system/errors.js';

export const secretMode = 0o600;

/** @throws QuorateError where it cannot be told, so that nothing is taken for missing that is not. */
export async function exists(path: string): Promise<boolean> {
  try {
    await access(path);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return false;
    throw new QuorateError('file-unreadable', `Cannot read ${path}: ${reasonOf(error)}.`);
  }
}

function temporaryNameFor(path: string): string {
  return `${path}.${randomBytes(6).toString('hex')}.tmp`;
}

export async function syncFolder(path: string): Promise<void> {
  // Node cannot sync a folder on Windows, so there a power cut may undo the latest rename.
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
  const temporary = temporaryNameFor(path);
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
    const message = `Cannot write ${path}: ${reasonOf(error)}.`;
    throw Object.assign(new QuorateError('file-unwritable', message), { cause: error });
  }
}

/** Overwrites a file's blocks once `unlink` has taken its name away, as far as the disk allows. */
async function overwriteAfter(path: string, unlink: () => Promise<void>): Promise<void> {
  const old = await open(path, 'r+').catch(() => undefined);
  try {
    await unlink();
    const stats = await old?.stat();
    // Another name for the same blocks is the live file, or somebody's backup.
    if (!old || stats?.nlink !== 0) return;
    await old.write(Buffer.alloc(stats.size), 0, stats.size, 0);
    await old.sync();
  } finally {
    await old?.close();
  }
}

/** Shreds the temporary files that writes to `path` have left beside it. */
export async function shredLeftovers(path: string): Promise<void> {
  for (const name of await readdir(dirname(path))) {
    if (!name.startsWith(`${basename(path)}.`) || !name.endsWith('.tmp')) continue;
    const leftover = join(dirname(path), name);
    await overwriteAfter(leftover, () => rm(leftover, { force: true }));
  }
}

/** Shreds what the path holds now, once `replace` has put another file in its place. */
export async function shredAfter(path: string, replace: () => Promise<void>): Promise<void> {
  if (process.platform !== 'win32') return overwriteAfter(path, replace);
  // Windows cannot rename over an open file, so a second name keeps the old blocks within reach.
  // A first write has nothing to link, and FAT has no links.
  await link(path, temporaryNameFor(path)).catch(() => undefined);
  await replace().finally(() => shredLeftovers(path));
}
