// The witness's commands that only read, and so need no admin's key.
import { memberReader, type Reader } from '@quorate/client/documents';
import { followQuorum } from '@quorate/client/ledger';
import { QuorateError } from '@quorate/core';
import { cosignerVkeyOf } from '@quorate/core/tlog';
import type { Lineage, LogSummary, WitnessSummary } from '@quorate/protocol';
import { connected, flagMissingQuorum } from '../../quorum/connection.js';
import { type OriginOptions, trustedLineage, withOrigin } from '../../quorum/origin.js';
import { readWitness } from '../../quorum/witness.js';
import { print, table, visible, warn } from '../../terminal/output.js';
import { checkMayWitness, readLogs } from './reading.js';

function withWitness(
  options: OriginOptions,
  work: (witness: WitnessSummary, reader: Reader, learnt?: Lineage) => Promise<void>,
): Promise<void> {
  const read = async (reader: Reader, proviso: string, learnt?: Lineage): Promise<void> => {
    const witness = await readWitness(reader);
    if (witness) return work(witness, reader, learnt);
    const message = `${reader.name} knows of no witness. The admins make the quorum one with "quorate witness setup NAME"${proviso}.`;
    throw new QuorateError('witness-missing', message);
  };
  const { from, admin } = options;
  if (from !== undefined || !admin) {
    const proviso = ', after "quorate upgrade" if its rules are version 1';
    return withOrigin(options, (reader) => read(reader, proviso));
  }
  return connected({ ...options, admin }, async (connection) => {
    checkMayWitness(connection);
    await read(memberReader(connection.identity, connection.via), '', connection.lineage);
    flagMissingQuorum(connection);
  });
}

/** Only the name is taken on the other side's word, and a wrong one makes no forgery verify. */
export async function key(options: OriginOptions): Promise<void> {
  const lineage = await trustedLineage(options);
  await withWitness(options, async (witness, reader, learnt) => {
    await followQuorum(reader, lineage);
    // The member's quorum file may leave out a new key that connecting has brought to light.
    for (const install of learnt?.installs ?? []) lineage.follow(install);
    const publicKey = lineage.roster.key?.publicKey;
    if (!publicKey) throw new QuorateError('key-missing', 'The quorum has no key yet.');
    const vkey = cosignerVkeyOf({ name: witness.name, publicKey });
    if (vkey !== witness.vkey) {
      warn(`${reader.name} gives another key than this one, which the quorum file proves.`);
    }
    print(options, { vkey }, [visible(vkey)]);
  });
}

function logTable(logs: LogSummary[]): string[] {
  if (logs.length === 0) return ['No logs yet. Add one with "quorate witness add".'];
  return table([
    ['STATE', 'SIZE', 'COSIGNED', 'KEY IDS', 'ORIGIN'],
    ...logs.map(({ origin, vkeys, size, cosignedAt }) => [
      vkeys.length > 0 ? 'active' : 'retired',
      size ?? '-',
      cosignedAt === null ? 'never' : new Date(cosignedAt).toISOString(),
      visible(vkeys.map((vkey) => vkey.split('+')[1]).join(',')) || '-',
      visible(origin),
    ]),
  ]);
}

export function list(options: OriginOptions): Promise<void> {
  return withWitness(options, async (_witness, reader) => {
    const logs = await readLogs(reader);
    print(options, logs, logTable(logs));
  });
}
