import { join } from 'node:path';
import { QuorumClient } from '@quorate/node/client';
import {
  type Identity,
  pathsIn,
  readKeyFolder,
  readQuorumFile,
  refreshQuorumFile,
} from '@quorate/node/folder';
import type { Card, Lineage, Report } from '@quorate/protocol';
import type { QuorumOptions } from './commands/shared.js';
import { warn } from './output.js';
import { passphraseOf } from './passphrase.js';

export interface Connection {
  client: QuorumClient;
  identity: Identity;
  lineage: Lineage;
  via: Card;
  /** As of the moment of connecting. */
  report: Report;
}

/** Keeps the folder's quorum file current, and the public one that `init` put beside it. */
async function saveLineage(dir: string, lineage: Lineage): Promise<void> {
  const beside = pathsIn(join(dir, '..')).quorum;
  const isSameQuorum = (await readQuorumFile(beside).catch(() => null))?.quorum === lineage.quorum;
  for (const path of [pathsIn(dir).quorum, ...(isSameQuorum ? [beside] : [])]) {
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
