import { constants, type FileHandle, open } from 'node:fs/promises';

/**
 * For a folder that others write to. Opening or reading a FIFO or a device can wait for ever, on
 * one of the few threads that all file work shares.
 */
export async function openRegularFile(path: string): Promise<FileHandle> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  try {
    const stats = await file.stat();
    if (stats.isFile()) return file;
    const code = stats.isDirectory() ? 'EISDIR' : undefined;
    throw Object.assign(new Error('it is not a regular file'), { code });
  } catch (error) {
    await file.close();
    throw error;
  }
}
