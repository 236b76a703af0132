import { QuorumClient, saveLineage } from '@quorate/client';
import { type KeyFolder, readKeyFolder } from '@quorate/host/identity';
import type { Card, Report } from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { QuorumOptions } from '../flags/shared.js';
import { warn } from '../terminal/output.js';

export interface Connection extends KeyFolder {
  client: QuorumClient;
  via: Card;
  /** As of the moment of connecting. */
  report: Report;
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
    if (lineage.roster.generation > generation) await saveLineage(options.admin, lineage, warn);
  }
}
