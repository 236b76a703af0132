// Reads the witness's logs from a member or a node, which may lie.
import type { Reader } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { featuresOf, field, type LogSummary, limits } from '@quorate/protocol';
import { z } from 'zod';
import type { Connection } from '../../quorum/connection.js';
import { readAs } from '../../quorum/witness.js';

const latestDateMs = 8.64e15;

const logSchema: z.ZodType<LogSummary> = z.object({
  origin: field.plainText(limits.originLengthMax),
  originHash: field.hex32,
  vkeys: z.array(field.plainText(4096)).max(limits.keysPerLogMax),
  size: z
    .string()
    .regex(/^\d{1,20}$/)
    .nullable(),
  root: field.hex32.nullable(),
  cosignedAt: field.count.max(latestDateMs).nullable(),
});

const pageSchema = z.object({ logs: z.array(logSchema), next: field.count.nullable() });

function readPage(reader: Reader, from: number): Promise<z.infer<typeof pageSchema>> {
  return readAs(pageSchema, reader, `witness/logs?from=${from}`).catch((error: unknown) => {
    // In a mirror's folder, `witness` is a file, so a path through it cannot be read.
    const missing = reader.isRemote ? 'not-found' : 'file-unreadable';
    if (!(error instanceof QuorateError) || error.code !== missing) throw error;
    const message = `${reader.name} does not list the witness's logs. A mirror never does, so ask a node.`;
    throw new QuorateError('not-found', message);
  });
}

export async function readLogs(reader: Reader): Promise<LogSummary[]> {
  const all: LogSummary[] = [];
  for (;;) {
    const { logs, next } = await readPage(reader, all.length);
    all.push(...logs);
    if (next === null) return all;
    if (logs.length > 0 && next === all.length && next < limits.witnessedLogsMax) continue;
    const message = `The pages of witness/logs of ${reader.name} do not follow each other.`;
    throw new QuorateError('file-unreadable', message);
  }
}

export function checkMayWitness({ report }: Connection): void {
  if (featuresOf(report).witnesses) return;
  throw new QuorateError(
    'version-unsupported',
    `Under the ledger's present rules, the quorum cannot be a witness. Run "quorate upgrade" first.`,
  );
}
