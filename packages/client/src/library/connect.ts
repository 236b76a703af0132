import { resolve } from 'node:path';
import { QuorateError } from '@quorate/core';
import { type KeyFolder, readKeyFolder } from '@quorate/host/identity';
import { checkConnectOptions } from './arguments.js';
import { FolderQuorum } from './folder-quorum.js';
import type { ConnectOptions, Quorum } from './types.js';

async function openFolder(dir: string, passphrase: string | undefined): Promise<KeyFolder> {
  try {
    // The command trims a passphrase too, so the content of its passphrase file can be given.
    return await readKeyFolder(dir, passphrase?.trim() || undefined);
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code !== 'passphrase-required') throw error;
    throw new QuorateError(error.code, `${dir} is encrypted. Give the option "passphrase".`);
  }
}

/**
 * Opens the folder of a publisher or an admin, and resolves once a member has answered.
 *
 * @throws QuorateError
 */
export async function connect(options: ConnectOptions): Promise<Quorum> {
  checkConnectOptions(options);
  // The process may change its working folder later.
  const dir = resolve(options.dir);
  const quorum = new FolderQuorum(
    dir,
    await openFolder(dir, options.passphrase),
    options.timeoutMs,
  );
  await quorum.status();
  return quorum;
}
