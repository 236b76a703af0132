import { rm, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError } from '@quorate/core/errors';
import { codeOf, reasonOf } from '../system/errors.js';

const retryMs = 20;

async function tryLock(lock: string, path: string): Promise<boolean> {
  try {
    await writeFile(lock, '', { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw new QuorateError('file-unwritable', `Cannot write ${path}: ${reasonOf(error)}.`);
  }
}

/**
 * Of two commands that use one state file, the slower would otherwise write away what the other
 * saved. A lock that a crash left is named and not taken over: two waiters could both take it.
 */
export async function withLockFile<T>(
  path: string,
  work: () => Promise<T>,
  waitMsMax: number = 3000,
): Promise<T> {
  const lock = `${path}.lock`;
  for (let waitedMs = 0; !(await tryLock(lock, path)); waitedMs += retryMs) {
    if (waitedMs >= waitMsMax) {
      const message = `Another command is using ${path}. If none is running, remove ${lock}.`;
      throw new QuorateError('store-locked', message);
    }
    await sleep(retryMs);
  }
  try {
    return await work();
  } finally {
    await rm(lock, { force: true });
  }
}
