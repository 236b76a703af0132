// What every way of reading a ledger shares.
import { QuorateError } from '@quorate/core';
import { parseQuorumJson } from '@quorate/host/identity';
import type { Lineage } from '@quorate/protocol';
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

/** Brings a lineage up to date from the other side's quorum file, taking nothing on its word. */
export async function followQuorum(reader: Reader, lineage: Lineage): Promise<void> {
  const theirs = parseQuorumJson(await readJson(reader, 'quorum'), `quorum of ${reader.name}`);
  if (theirs.quorum !== lineage.quorum) throw flawed(reader, "it is another quorum's.");
  for (const install of theirs.installs) lineage.follow(install);
}
