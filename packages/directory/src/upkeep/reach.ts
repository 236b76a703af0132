import { QuorateError } from '@quorate/core';
import {
  directoryPathsIn,
  openDirectoryFolder,
  readSettings,
  withRegistry,
} from '../folder/folder.js';
import { remoteUpkeep } from './control-client.js';
import { localUpkeep, type Upkeep } from './upkeep.js';

/** Works through the running writer if it is on this machine, and otherwise on the store itself. */
export async function withUpkeep<T>(
  dir: string,
  passphrase: string | undefined,
  work: (upkeep: Upkeep, isServed: boolean) => Promise<T>,
): Promise<T> {
  const { database } = await readSettings(dir);
  const remote = await remoteUpkeep(directoryPathsIn(dir).control);
  if (remote) return work(remote, true);
  const folder = await openDirectoryFolder(dir, { passphrase });
  try {
    return await work(
      localUpkeep(folder.directory, (job) => withRegistry(folder, job)),
      false,
    );
  } catch (error) {
    if (!database || !(error instanceof QuorateError) || error.code !== 'store-locked') throw error;
    throw new QuorateError(
      'store-locked',
      `${error.message} Run this on its machine, with its folder.`,
    );
  } finally {
    await folder.directory.close();
  }
}
