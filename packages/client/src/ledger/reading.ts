// What every way of reading a ledger shares.
import { QuorateError } from '@quorate/core';
import { measureJson } from '@quorate/core/json-bounds';
import { parseQuorumJson } from '@quorate/host/identity';
import { decisionSchema, describeIssue, type Lineage, limits } from '@quorate/protocol';
import { z } from 'zod';
import { type Reader, readJson, readJsonIfThere } from '../documents/readers.js';

/** The quorum has signed rules that this build does not know, so no later try can do better. */
export class NewerRules extends QuorateError {}

export function flawed(reader: Pick<Reader, 'name'>, flaw: string): QuorateError {
  return new QuorateError('ledger-invalid', `${reader.name}: ${flaw}`);
}

/** A document that is not even JSON is a flaw of the ledger, and no trouble of the reader's. */
export function readLedgerJson(reader: Reader, path: string, bytesMax?: number): Promise<unknown> {
  return readJsonIfThere(reader, path, bytesMax).catch((error: unknown) => {
    const isGarbled =
      error instanceof QuorateError &&
      /is (empty|nested|not (valid JSON|UTF-8))/.test(error.message);
    throw isGarbled ? flawed(reader, `${path} is not JSON.`) : error;
  });
}

/** A schema lists every fault, so it could take minutes over megabytes that no honest party wrote. */
export function parseBounded<T>(
  source: Pick<Reader, 'name'>,
  what: string,
  schema: z.ZodType<T>,
  json: unknown,
): T {
  const { excess } = measureJson(JSON.stringify(json) ?? '', limits.messageJson);
  if (excess) throw flawed(source, `${what} ${excess}.`);
  const { data, error } = schema.safeParse(json);
  if (error) throw flawed(source, `${what} is malformed: ${describeIssue(error)}.`);
  return data;
}

/** A quorum file grows with each roster, so its parts are bounded one by one. */
export function parseServedQuorum(source: Pick<Reader, 'name'>, json: unknown): Lineage {
  const { installs, ...rest } = z.looseObject({}).safeParse(json).data ?? {};
  parseBounded(source, 'quorum', z.unknown(), rest);
  for (const install of Array.isArray(installs) ? installs : []) {
    parseBounded(source, 'a roster change', decisionSchema, install);
  }
  return parseQuorumJson(json, `quorum of ${source.name}`);
}

/** Brings a lineage up to date from the other side's quorum file, taking nothing on its word. */
export async function followQuorum(reader: Reader, lineage: Lineage): Promise<void> {
  const theirs = parseServedQuorum(reader, await readJson(reader, 'quorum'));
  if (theirs.quorum !== lineage.quorum) throw flawed(reader, "it is another quorum's.");
  for (const install of theirs.installs) lineage.follow(install);
}
