import { join } from 'node:path';
import { QuorumClient } from '@quorate/client';
import {
  type KeyFolder,
  keyFolderPaths,
  readKeyFolder,
  readQuorumFile,
  refreshQuorumFile,
} from '@quorate/host/identity';
import type { Card, Lineage, Report } from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { QuorumOptions } from '../flags/shared.js';
import { warn } from '../terminal/output.js';

export interface Connection extends KeyFolder {
  client: QuorumClient;
  via: Card;
  /** As of the moment of connecting. */
  report: Report;
}

/** Keeps the folder's quorum file current, and the public one that `init` put beside it. */
async function saveLineage(dir: string, lineage: Lineage): Promise<void> {
  const beside = keyFolderPaths(join(dir, '..')).quorum;
  const isSameQuorum = (await readQuorumFile(beside).catch(() => null))?.quorum === lineage.quorum;
  for (const path of [keyFolderPaths(dir).quorum, ...(isSameQuorum ? [beside] : [])]) {
    await refreshQuorumFile(path, lineage).catch((error: Error) => warn(error.message));
  }
}

export async function connected<T>(
  options: QuorumOptions,
  work: (connection: Connection) => Promise<T> | T,
): Promise<T> {
  const { identity, lineage } = await readKeyFolder(options.admin, await passphraseOf(options));
  const { generation } = lineage.roster;
  const timeoutMs = options.timeout && Math.ceil(options.timeout * 1000);
  const client = new QuorumClient({ identity, lineage, via: options.via, timeoutMs });
  try {
    return await work({ client, identity, lineage, ...(await client.connect()) });
  } finally {
    await client.close();
    if (lineage.roster.generation > generation) await saveLineage(options.admin, lineage);
  }
}
