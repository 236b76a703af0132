import { join } from 'node:path';
import { keyFolderPaths, readQuorumFile, refreshQuorumFile } from '@quorate/host/identity';
import type { Lineage } from '@quorate/protocol';

/** Keeps the folder's quorum file current, and the public one that `init` put beside it. */
export async function saveLineage(
  dir: string,
  lineage: Lineage,
  warn: (line: string) => void,
): Promise<void> {
  const beside = keyFolderPaths(join(dir, '..')).quorum;
  const isSameQuorum = (await readQuorumFile(beside).catch(() => null))?.quorum === lineage.quorum;
  for (const path of [keyFolderPaths(dir).quorum, ...(isSameQuorum ? [beside] : [])]) {
    await refreshQuorumFile(path, lineage).catch((error: Error) => warn(error.message));
  }
}
