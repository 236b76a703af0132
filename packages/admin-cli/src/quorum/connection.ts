import { QuorumClient, saveLineage } from '@quorate/client';
import { QuorateError } from '@quorate/core';
import { type KeyFolder, readKeyFolder } from '@quorate/host/identity';
import type { Card, Report } from '@quorate/protocol';
import { passphraseOf } from '../flags/passphrase.js';
import type { QuorumOptions } from '../flags/shared.js';
import { exitCodes, reportError } from '../terminal/exit.js';
import { warn } from '../terminal/output.js';

export interface Connection extends KeyFolder {
  client: QuorumClient;
  via: Card;
  /** Whether the user chose that member, and so takes its word. */
  isPinned: boolean;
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
    const isPinned = options.via !== undefined;
    return await work({ client, identity, lineage, isPinned, ...(await client.connect()) });
  } finally {
    await client.close();
    if (lineage.roster.generation > generation) await saveLineage(options.admin, lineage, warn);
  }
}

/** What one member says is still shown, but no script may take it for the quorum's word. */
export function flagMissingQuorum({ lineage, report, via }: Connection): void {
  if (report.current) return;
  const isReachable = (name: string): boolean =>
    report.members.some((member) => member.name === name && member.reachable);
  const names = lineage.roster.members.map(({ name }) => name).filter((name) => !isReachable(name));
  const message = `No quorum stands behind ${via.name}, so its view may be out of date. Unreachable: ${names.join(', ') || 'none'}.`;
  reportError(new QuorateError('no-quorum', message, names), false);
  process.exitCode = exitCodes.unreachable;
}
